package orient

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A table has an entry for each position. At first that is the vertex's degree
// plus one, or zero where there is no vertex; ranking turns it into the vertex's
// number. It is cut into ranges. If it does not fit in memory, the ranges live in
// scratch space, and edges are partitioned by range to meet them.
type table struct {
	im        *importer
	positions int64
	shift     uint // a range has 1<<shift positions
	ranges    int
	workers   int // how many can work on it
	arena     *job.Arena

	resident []uint32        // the whole table, or nil
	saved    []*spill.Stream // otherwise each range,
	buffers  [][]uint32      // and room for one for each worker
}

// The smallest range worth the trouble is one that stays in the cache.
const cachedRangeShift = 16

func (im *importer) newTable(positions int64) (*table, error) {
	j := im.job
	t := &table{im: im, positions: positions, workers: im.workers, arena: j.Arena("the vertices")}
	free, width := j.Free(), uint(bits.Len64(uint64(max(positions, 1)-1)))
	if 4*positions <= free-max(free/5, extmem.MinMemory*3/4) {
		// A few ranges for each worker keep them from waiting for one another.
		t.shift = width - min(width, uint(bits.Len(uint(16*im.workers))))
		t.resident = job.Make[uint32](t.arena, int(positions)+1) // never empty, and so never nil
		t.workers = min(t.workers, j.Workers(128<<10))
	} else {
		t.cutForDisk(free, width)
		for range t.workers {
			t.buffers = append(t.buffers, job.Make[uint32](t.arena, 1<<t.shift))
		}
	}
	t.ranges = int((max(positions, 1)-1)>>t.shift) + 1
	if t.ranges > 1<<16 {
		t.free()
		return nil, &extmem.BudgetError{What: "the vertices", Have: j.Memory, Need: 12 << 20}
	}
	t.saved = make([]*spill.Stream, t.ranges)
	if err := t.arena.Err(); err != nil {
		t.free()
		return nil, err
	}
	return t, nil
}

// cutForDisk balances the size of a range, which must fit in a quarter of a
// worker's memory or so, against their number, which shortens every write.
func (t *table) cutForDisk(free int64, width uint) {
	for ; ; t.workers = (t.workers + 1) / 2 {
		share := free / int64(t.workers)
		fanOut := uint(bits.Len(uint(spill.FanOut(share/4, 0, 0))) - 1)
		largest := uint(bits.Len64(uint64(share/12)) - 1)
		t.shift = min(largest, max(cachedRangeShift, width-min(width, fanOut)))
		if t.workers == 1 || share>>(width-min(width, t.shift)) >= 16<<10 {
			return
		}
	}
}

func (t *table) free() {
	t.arena.Free()
	t.resident, t.buffers = nil, nil
	for _, st := range t.saved {
		if st != nil {
			st.Discard()
		}
	}
}

// first returns the first position of range r.
func (t *table) first(r int) int64 { return int64(r) << t.shift }

// cut divides keys by the range of the position that they hold above bit low.
func (t *table) cut(low uint) *spill.Cut {
	return spill.CutEvery(0, uint64(max(t.positions, 1))<<low-1, t.shift+low)
}

// room returns where a worker keeps range r, without loading it.
func (t *table) room(worker, r int) []uint32 {
	n := min(1<<t.shift, t.positions-t.first(r))
	if t.resident != nil {
		return t.resident[t.first(r):][:n]
	}
	return t.buffers[worker][:n]
}

// load returns range r.
func (t *table) load(worker, r int) (entries []uint32, err error) {
	entries = t.room(worker, r)
	if t.resident == nil {
		_, err = spill.Bucket{t.saved[r]}.Reader().Fill(raw.Bytes(entries))
	}
	return entries, err
}

// save keeps what the worker wrote to its room for range r.
func (t *table) save(worker, r int) error {
	if t.resident != nil {
		return nil
	}
	if t.saved[r] != nil {
		t.saved[r].Discard()
	}
	t.saved[r] = t.im.space.Stream(worker, r)
	return t.saved[r].Append(raw.Bytes(t.room(worker, r)))
}

// addEnds counts one edge at each of the given positions, in the range that
// starts at first.
func addEnds(entries []uint32, first uint32, ends []uint32) {
	for _, p := range ends {
		entry := &entries[p-first]
		*entry = max(*entry, 1) + 1
	}
}
