//go:build 386 || amd64 || arm || arm64 || loong64 || mips64le || mipsle || ppc64le || riscv64

// Package raw views slices of numbers as the bytes that files hold. Files are
// little-endian, so the module builds only for machines that are.
package raw

import "unsafe"

// Size returns the bytes in a T.
func Size[T any]() int { return int(unsafe.Sizeof(*new(T))) }

// Cast views s as a slice of another type, dropping a partial last element.
// Neither type may hold pointers, and s must be aligned for To.
func Cast[To, From any](s []From) []To {
	n := len(s) * Size[From]() / Size[To]()
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(s))), n)
}

// Bytes views s as bytes.
func Bytes[T any](s []T) []byte { return Cast[byte](s) }
