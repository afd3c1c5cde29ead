//go:build purego || !(amd64 || arm64)

package cache

import "unsafe"

func prefetch(unsafe.Pointer, int, *uint32, int, int) {}
