package orient

import (
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A table has an entry for each position. At first that is the vertex's degree plus one, or
// zero where there is no vertex. Ranking turns it into the vertex's number.
//
// It is in memory if that leaves the phases room to work, and otherwise in scratch space. Tasks
// use it by ranges, or by classes.
type table struct {
	entries   *array.Array[uint32]
	positions int64
	dealing   dealing
	rangeLen  int64 // the positions in a range
}

// heldTableBytes returns the memory that a table takes: all of its size, or none.
func (im *importer) heldTableBytes(positions int64) int64 {
	// The phases get a fifth of the budget at least.
	free, bytes := im.job.Free(), 4*wholeRuns(positions)
	if bytes > free-max(free/5, extmem.MinMemory*3/4) {
		return 0
	}
	return bytes
}

// wholeRuns rounds positions up for the sake of the laneCounter.
func wholeRuns(positions int64) int64 { return (positions + laneRun - 1) &^ (laneRun - 1) }

func (im *importer) newTable() (*table, error) {
	j, s := im.job, &im.state
	bytes := im.heldTableBytes(s.Positions)
	if fitting, _ := im.dealingFor(s.Dealing, s.Positions); im.resumed > 0 && fitting != s.Dealing {
		bytes = 0 // The classes are those of a run with more memory, and need the room.
	}
	entries, err := array.New[uint32](j, wholeRuns(s.Positions), bytes)
	// A range stays in the processor's own cache, and there are several for each worker.
	rangeLen := job.Fit(min(j.Free()/64, s.Positions/4)/int64(im.workers), pagePositions, 64<<10)
	return &table{entries: entries, positions: s.Positions, dealing: s.Dealing, rangeLen: int64(rangeLen)}, err
}

// close frees the table. It may be called again.
func (t *table) close() {
	_ = t.entries.Close() // If scratch space is left, the next run clears it.
}

// held reports whether the table is in memory.
func (t *table) held() bool { return !t.entries.Spilled() }

func (t *table) ranges() int { return int((t.positions + t.rangeLen - 1) / t.rangeLen) }

// first returns the first position of range r.
func (t *table) first(r int) int64 { return int64(r) * t.rangeLen }

// rangeBuffer returns memory for the methods on ranges.
func (t *table) rangeBuffer(a *job.Arena) []uint32 {
	if t.held() {
		return nil
	}
	return job.Make[uint32](a, int(t.rangeLen))
}

// room returns where range r is kept, without loading it.
func (t *table) room(r int, buf []uint32) []uint32 {
	if t.held() {
		buf = t.entries.Held[t.first(r):]
	}
	return buf[:min(t.rangeLen, t.positions-t.first(r))]
}

// load returns range r.
func (t *table) load(r int, buf []uint32) ([]uint32, error) {
	entries := t.room(r, buf)
	if t.held() {
		return entries, nil
	}
	return entries, t.entries.Read(entries, t.first(r))
}

// save keeps what was written to the room of range r.
func (t *table) save(r int, entries []uint32) error {
	if t.held() {
		return nil
	}
	return t.entries.Write(entries, t.first(r))
}

// classBuffer returns memory for a class's part of the table, by local number.
func (t *table) classBuffer(a *job.Arena) []uint32 {
	return job.Make[uint32](a, int(t.dealing.locals(t.positions)))
}

// eachPage calls visit with each page of a class's part, and its first position.
func (t *table) eachPage(class int, part []uint32, visit func(page []uint32, first int64) error) error {
	for first := int64(class) * pagePositions; first < t.positions; first += t.dealing.rowPositions() {
		if err := visit(part[:min(pagePositions, t.positions-first)], first); err != nil {
			return err
		}
		part = part[pagePositions:]
	}
	return nil
}

// withEdges returns an entry after n more edges. The vertex then exists, even if n is 0.
func withEdges(entry, n uint32) uint32 { return max(entry, 1) + n }
