package job

import (
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	pageBytes = 4 << 10
	// From this size on a buffer lives outside the Go heap, so that freeing it
	// lowers the resident memory at once.
	offHeapBytes = 32 << 10
)

// Free returns the bytes of the budget that may still be planned for.
func (j *Job) Free() int64 { return max(0, j.plannable()-j.memory.level.Load()) }

// plannable holds a little of the budget back, so that a plan need not count the rounding
// of buffers to pages.
func (j *Job) plannable() int64 { return j.Memory - j.Memory/32 }

// Require returns nil if n bytes are free, and otherwise an error that names a
// budget in which they would be.
func (j *Job) Require(n int64, what string) error {
	if n <= j.Free() {
		return nil
	}
	n += j.memory.level.Load()
	return j.tooSmall(what, n+n/31+pageBytes)
}

// Measure returns the bytes that a constructor would take from an arena, so that a plan
// need not restate its allocations. It runs the constructor on an arena that only counts.
// There Make returns nil and Err is not nil, as after a failure.
func Measure(construct func(a *Arena)) int64 {
	a := &Arena{err: errMeasuring}
	construct(a)
	return a.measured
}

var errMeasuring = errors.New("the arena only measures")

// An Arena is a set of buffers that are taken from a job's budget and freed
// together. After a failure Make returns nil, so that one check of Err can
// follow several calls. An Arena is for one goroutine.
type Arena struct {
	job    *Job
	what   string
	bytes  int64
	heap   int64 // of bytes
	blocks [][]byte
	err    error

	scanners []*Scanner // whose windows it releases

	measured int64 // all that was asked for, whether it was given or not
}

// Arena returns an empty arena. An error names its purpose, such as "sorting".
func (j *Job) Arena(what string) *Arena { return &Arena{job: j, what: what} }

// Reserve charges n bytes that are held on the Go heap, such as a decompressor's,
// and reports whether they fit. They must be garbage by the time of Free.
func (a *Arena) Reserve(n int64) bool {
	if !a.charge(n) {
		return false
	}
	a.heap += n
	if a.job.WatchHeap != nil {
		a.job.WatchHeap(n)
	}
	return true
}

func (a *Arena) charge(n int64) bool {
	a.measured += n
	if a.err != nil {
		return false
	}
	j := a.job
	if !j.memory.add(n, j.Memory) {
		// Other buffers grow with the budget, by up to half of it.
		a.err = j.tooSmall(a.what, j.Memory+2*min(n, 1<<60))
		return false
	}
	if a.err = j.occupy(n); a.err != nil {
		j.memory.level.Add(-n)
		return false
	}
	a.bytes += n
	return true
}

// Make returns n zero values of a type that holds no pointers. Touching them
// after Free crashes the program, so they must never reach a user's callback
// or a goroutine that can outlive the arena.
func Make[T any](a *Arena, n int) []T {
	size := int64(n) * int64(raw.Size[T]())
	if size < offHeapBytes || !offHeap {
		return MakeOnHeap[T](a, n)
	}
	size = (size + pageBytes - 1) &^ (pageBytes - 1)
	if !a.charge(size) {
		return nil
	}
	block, err := mapMemory(int(min(size, math.MaxInt)))
	if err != nil {
		a.err = fmt.Errorf("the system has no %d bytes of memory for %s: %w", size, a.what, err)
		return nil
	}
	a.blocks = append(a.blocks, block)
	return raw.Cast[T](block)[:n:n]
}

// MakeOnHeap is Make for a buffer that a user's callback sees. It lies on the Go heap,
// so a callback that wrongly keeps it cannot crash the program.
func MakeOnHeap[T any](a *Arena, n int) []T {
	size := int64(n) * int64(raw.Size[T]())
	if !a.Reserve(size) {
		return nil
	}
	return raw.Cast[T](make([]uint64, (size+7)/8))[:n:n]
}

// Err returns the first failure of Make or Reserve.
func (a *Arena) Err() error { return a.err }

// Free gives everything back. The arena may then be used again.
func (a *Arena) Free() {
	if a.err == errMeasuring {
		return
	}
	for _, s := range a.scanners {
		s.release()
	}
	a.scanners = nil
	for _, block := range a.blocks {
		unmapMemory(block)
	}
	if a.heap > 0 && a.job.WatchHeap != nil {
		a.job.WatchHeap(-a.heap)
	}
	a.job.resident.level.Add(-a.bytes)
	a.job.memory.level.Add(-a.bytes)
	a.blocks = nil
	a.bytes = 0
	a.heap = 0
	a.err = nil
}

// Fit returns the largest power of two within n, kept between least and most.
func Fit(n int64, least, most int) int {
	if n <= int64(least) {
		return least
	}
	return int(max(int64(least), min(int64(most), 1<<(bits.Len64(uint64(n))-1))))
}

// Lend charges n bytes that other jobs will take as their budgets, and reports
// whether they fit.
func (a *Arena) Lend(n int64) bool { return a.charge(n) }
