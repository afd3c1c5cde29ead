//go:build !race

package job

const offHeap = true
