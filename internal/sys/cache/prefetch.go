//go:build !purego && (amd64 || arm64)

package cache

import "unsafe"

//go:noescape
func prefetch(table unsafe.Pointer, size int, indices *uint32, n, stride int)
