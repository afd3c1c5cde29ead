package memcap

import (
	"runtime/debug"
	"sync"
)

// heapStep is how much of the budget may come to the heap or leave it before the
// runtime is told, which stops the world.
const heapStep = 1 << 20

// A HeapLimit keeps the collector's limit in step with the part of the budget
// that is on the Go heap. With too low a limit it would collect without pause.
type HeapLimit struct {
	mu            sync.Mutex
	base          int64
	held, allowed int64
}

// Move notes bytes that come to the heap or, if negative, leave it.
func (h *HeapLimit) Move(bytes int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.held += bytes
	shrunk := h.held < h.allowed-heapStep
	if !shrunk && h.held <= h.allowed+heapStep {
		return
	}
	h.allowed = h.held
	debug.SetMemoryLimit(h.base + h.allowed)
	if shrunk {
		debug.FreeOSMemory() // before the library maps the same bytes again
	}
}
