//go:build race

package job

// The race detector sees only the Go heap.
const offHeap = false
