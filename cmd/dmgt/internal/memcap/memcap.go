// Package memcap holds the whole process to --memory. It divides the cap between the
// executable, the Go runtime and the library's budget, and keeps the first two inside
// their shares.
package memcap

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/host"
)

// --memory caps the whole process, so the library's budget is what is left
// after these shares. docs/command-line.md has the measurements.
const (
	// ImageBytes is all of the executable that is loaded, and the C library where Go
	// links it. A cap with no room for that has confineImage keep what is resident
	// to programBytes, the pages that a command touches.
	ImageBytes, programBytes = 26 << 20, 17 << 19
	// The share grows from one to the other by 1/imagePart of the cap above smallMemory.
	smallMemory, imagePart = 128 << 20, 16
	// leastMemory covers what the process can take before main starts: up to ReadOnlyBytes
	// of the executable and the C library, and its private memory. A release has accepted
	// this cap, so it must not rise.
	leastMemory   = 28 << 20
	ReadOnlyBytes = leastMemory - startBytes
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

// Limits are the memory and threads of the process.
type Limits struct {
	Memory  int64
	Threads int

	given  string // --memory as it was written, or empty
	cores  int    // GOMAXPROCS at the start
	excess int64  // private memory at the start, over startBytes
}

// Choose returns the limits for --memory, as a number and as it was written, and --threads.
// Either may be absent. It tells note where it keeps to less than was asked for.
func Choose(memory int64, given string, threads int, note func(string)) (Limits, error) {
	l := Limits{
		Memory: memory, given: given,
		cores: runtime.GOMAXPROCS(0), excess: max(0, host.PrivateMemory()-startBytes),
	}
	if l.given == "" {
		free := host.FreeMemory()
		l.Memory = max(free/2, min(free, enoughMemory))
	} else if l.Memory > enoughMemory {
		// To plan for memory that is not there would end in swapping or a kill.
		if free := max(host.FreeMemory(), enoughMemory); l.Memory > free {
			note(fmt.Sprintf("--memory %s is more than is free; keeping to %s", l.given, humanize.IBytes(uint64(free))))
			l.Memory, l.given = free, ""
		}
	}
	l = l.withThreads(cmp.Or(threads, l.cores))
	if have := l.Budget().Memory; have < extmem.MinMemory || l.Memory < leastMemory {
		return l, &extmem.BudgetError{What: "any graph", Have: have, Need: extmem.MinMemory}
	}
	if l.Threads < threads {
		note(fmt.Sprintf("using %d threads; more need a larger --memory", l.Threads))
	}
	return l, nil
}

// withThreads returns l with as many of the wanted threads as the cap allows.
func (l Limits) withThreads(wanted int) Limits {
	room := l.Memory / threadPart
	room = max(room-l.excess/2, room/4) // an excess must not come out of the budget alone
	l.Threads = int(max(1, min(int64(wanted), room/threadBytes)))
	return l
}

// programShare returns the part of the cap that the executable takes.
func (l Limits) programShare() int64 {
	return min(programBytes+max(0, l.Memory-smallMemory)/imagePart, ImageBytes)
}

// runtimeShare returns the part of the cap that the Go runtime manages.
func (l Limits) runtimeShare() int64 {
	return runtimeBytes + l.excess + int64(l.Threads)*threadBytes + l.Memory/growth
}

// Budget returns what is left for the library.
func (l Limits) Budget() extmem.Budget {
	return extmem.Budget{Memory: l.Memory - l.programShare() - l.runtimeShare(), Threads: l.Threads}
}

// Apply holds the Go runtime to the limits.
func (l Limits) Apply() *HeapLimit {
	if l.Threads < l.cores {
		runtime.GOMAXPROCS(l.Threads)
	}
	if l.programShare() < ImageBytes {
		confineImage()
	}
	plugLeaks(l.Memory)
	debug.SetGCPercent(gcPercent)
	h := &HeapLimit{base: l.runtimeShare() + untouchedBytes + int64(l.cores)*untouchedCoreBytes}
	debug.SetMemoryLimit(h.base)
	return h
}

// CapFor returns a --memory, in whole mebibytes, that leaves the library a budget.
func (l Limits) CapFor(budget int64) int64 {
	for l.Memory = budget; l.Budget().Memory < budget; {
		l.Memory += budget - l.Budget().Memory
	}
	// This rounds up, and adds a mebibyte for the share at start-up, which varies.
	return max((l.Memory/(1<<20)+2)<<20, enoughMemory)
}

// Explain restates err, which holds short, in terms of --memory.
func (l Limits) Explain(err error, short *extmem.BudgetError) string {
	// The shares grow with the cap, and so may the threads, by under a fifth of it.
	need := l.Memory + max(0, short.Need-short.Have)/4*5 + 2*threadBytes
	mebibytes := (max(need, enoughMemory) + 1<<20 - 1) >> 20
	have := "--memory " + l.given
	if l.given == "" {
		have = "the " + humanize.IBytes(uint64(l.Memory)) + " of memory that is to spare"
	}
	advice := fmt.Sprintf("%s is too small for %s; use --memory %dMiB or more", have, short.What, mebibytes)
	if before, after, ok := strings.Cut(err.Error(), short.Error()); ok {
		return before + advice + after
	}
	return advice
}
