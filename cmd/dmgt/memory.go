package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/host"
)

// --memory caps the whole process, so the library's budget is what is left
// after these shares. docs/command-line.md has the measurements.
const (
	// imageBytes is all of the executable that is loaded, and the C library where Go
	// links it. A cap with no room for that has confineImage keep what is resident
	// to programBytes, the pages that a command touches.
	imageBytes, programBytes = 25 << 20, 17 << 19
	// The share grows from one to the other by 1/imagePart of the cap above smallMemory.
	smallMemory, imagePart = 128 << 20, 16
	// leastMemory is what the process can take before main starts.
	leastMemory = imageBytes + startBytes
	// clusterProgramBytes is the further pages that NATS and TLS touch.
	clusterProgramBytes = 6 << 20
	// leastMasterBytes is the budget in which any command can be a master.
	leastMasterBytes = 15 << 20
	// runtimeBytes is the Go heap with its garbage, stacks and the collector's
	// tables. Large buffers are outside the heap, and inside the budget.
	runtimeBytes = 5 << 20
	// threadBytes is the stacks and allocation caches of one more thread.
	threadBytes = 128 << 10
	// startBytes is the most private memory that a new process normally has. Huge
	// pages or hundreds of cores make it more, and the excess is a share too.
	startBytes = 3 << 20

	// The runtime counts towards its limit some tables that it hardly touches:
	// this many bytes, and more for each core that it started with. Without room
	// for them it would collect without pause.
	untouchedBytes, untouchedCoreBytes = 3 << 20, 32 << 10

	// A large cap gives the runtime 1/growth of itself besides, because the
	// library's bookkeeping on the heap grows with its buffers.
	growth = 64
	// Threads may take 1/threadPart of the cap.
	threadPart = 16

	// enoughMemory serves any graph.
	enoughMemory = 32 << 20
	// gcPercent keeps garbage to a part of the live heap. A collection costs
	// little, because the heap is small and holds few pointers.
	gcPercent = 25
)

// limits are the memory and threads of the process.
type limits struct {
	memory  int64
	given   string // --memory as it was written, or empty
	threads int
	cores   int   // GOMAXPROCS at the start
	excess  int64 // private memory at the start, over startBytes
}

func chooseLimits(flags globalFlags, note func(string)) (limits, error) {
	l := limits{
		memory: flags.memory.bytes, given: flags.memory.text,
		cores: runtime.GOMAXPROCS(0), excess: max(0, host.PrivateMemory()-startBytes),
	}
	if l.given == "" {
		free := host.FreeMemory()
		l.memory = max(free/2, min(free, enoughMemory))
	} else if l.memory > enoughMemory {
		// To plan for memory that is not there would end in swapping or a kill.
		if free := max(host.FreeMemory(), enoughMemory); l.memory > free {
			note(fmt.Sprintf("--memory %s is more than is free; keeping to %s", l.given, humanize.IBytes(uint64(free))))
			l.memory, l.given = free, ""
		}
	}
	l = l.withThreads(cmp.Or(int(flags.threads), l.cores))
	if have := l.budget().Memory; have < extmem.MinMemory || l.memory < leastMemory {
		return l, &extmem.BudgetError{What: "any graph", Have: have, Need: extmem.MinMemory}
	}
	if l.threads < int(flags.threads) {
		note(fmt.Sprintf("using %d threads; more need a larger --memory", l.threads))
	}
	return l, nil
}

// withThreads returns l with as many of the wanted threads as the cap allows.
func (l limits) withThreads(wanted int) limits {
	room := l.memory / threadPart
	room = max(room-l.excess/2, room/4) // an excess must not come out of the budget alone
	l.threads = int(max(1, min(int64(wanted), room/threadBytes)))
	return l
}

// programShare returns the part of the cap that the executable takes.
func (l limits) programShare() int64 {
	return min(programBytes+max(0, l.memory-smallMemory)/imagePart, imageBytes)
}

// runtimeShare returns the part of the cap that the Go runtime manages.
func (l limits) runtimeShare() int64 {
	return runtimeBytes + l.excess + int64(l.threads)*threadBytes + l.memory/growth
}

// budget returns what is left for the library.
func (l limits) budget() extmem.Budget {
	return extmem.Budget{Memory: l.memory - l.programShare() - l.runtimeShare(), Threads: l.threads}
}

// apply holds the Go runtime to the limits.
func (l limits) apply() *heapLimit {
	if l.threads < l.cores {
		runtime.GOMAXPROCS(l.threads)
	}
	if l.programShare() < imageBytes {
		confineImage()
	}
	plugLeaks(l.memory)
	debug.SetGCPercent(gcPercent)
	h := &heapLimit{base: l.runtimeShare() + untouchedBytes + int64(l.cores)*untouchedCoreBytes}
	debug.SetMemoryLimit(h.base)
	return h
}

// heapStep is how much of the budget may come to the heap or leave it before the
// runtime is told, which stops the world.
const heapStep = 1 << 20

// A heapLimit keeps the collector's limit in step with the part of the budget
// that is on the Go heap. With too low a limit it would collect without pause.
type heapLimit struct {
	mu            sync.Mutex
	base          int64
	held, allowed int64
}

func (h *heapLimit) move(bytes int64) {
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

// moveToHeap moves n bytes from the budget to the runtime's share for the rest of
// the run, for buffers that have to be on the Go heap.
func (e *env) moveToHeap(n int64, what string) error {
	return e.takeShare(0, n, extmem.MinMemory, what)
}

// takeShare is moveToHeap that also takes more pages of the executable off the
// budget, and leaves at least rest.
func (e *env) takeShare(program, heap, rest int64, what string) error {
	if need := program + heap + rest; e.budget.Memory < need {
		return &extmem.BudgetError{What: what, Have: e.budget.Memory, Need: need}
	}
	e.budget.Memory -= program + heap
	e.heap.move(heap)
	return nil
}

// capFor returns a --memory, in whole mebibytes, that leaves the library a budget.
func (e *env) capFor(budget int64) int64 {
	budget += e.limits.budget().Memory - e.budget.Memory // what the output takes
	l := e.limits
	for l.memory = budget; l.budget().Memory < budget; {
		l.memory += budget - l.budget().Memory
	}
	return max((l.memory/(1<<20)+2)<<20, enoughMemory) // one more for the start-up share, which varies
}

// explain restates err, which holds short, in terms of --memory.
func (l limits) explain(err error, short *extmem.BudgetError) string {
	// The shares grow with the cap, and so may the threads, by under a fifth of it.
	need := l.memory + max(0, short.Need-short.Have)/4*5 + 2*threadBytes
	mebibytes := (max(need, enoughMemory) + 1<<20 - 1) >> 20
	have := "--memory " + l.given
	if l.given == "" {
		have = "the " + humanize.IBytes(uint64(l.memory)) + " of memory that is to spare"
	}
	advice := fmt.Sprintf("%s is too small for %s; use --memory %dMiB or more", have, short.What, mebibytes)
	if before, after, ok := strings.Cut(err.Error(), short.Error()); ok {
		return before + advice + after
	}
	return advice
}
