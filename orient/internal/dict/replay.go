package dict

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/gather"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// The bounds of a gather's buffers, in positions.
	minGatherWords, maxGatherWords = 128, 8 << 10
	// A gather has a buffer for each part, and this many for its route and output.
	extraBuffers = 8
	// sourceBytes is what a gather takes for a part besides its buffer: the merger's
	// share, the part's stream and its first position.
	sourceBytes = gather.SourceBytes + 8 + 4
)

// Replay gives visit every added pair as position(u)<<32|position(v), in any
// order, on up to so many workers. Visit may overwrite a batch but not keep it.
// Replay works once, and needs up to 7/16 of the budget.
func (d *Dictionary) Replay(workers int, visit func(worker int, edges []uint64) error) error {
	emit := func(worker int, positions []uint32) error {
		edges := raw.Cast[uint64](positions)
		for i, e := range edges {
			edges[i] = bits.RotateLeft64(e, 32)
		}
		return visit(worker, edges[:len(edges):len(edges)])
	}
	if d.reduced.slots == 0 {
		return d.gatherLanes(workers, func(worker, _ int, positions []uint32) error { return emit(worker, positions) })
	}

	a := d.job.Arena("numbering ids")
	defer a.Free()
	bySlot := job.Make[uint32](a, int(d.reduced.slots))
	if err := a.Err(); err != nil {
		return err
	}
	if err := d.fillPositions(bySlot, workers); err != nil {
		return err
	}
	tokens := d.reduced.tokens
	workers = min(workers, len(tokens))
	words := job.Fit(d.job.Free()/8/int64(workers), minGatherWords, d.blockBytes/4)
	mem := job.Make[uint32](a, workers*words)
	if err := a.Err(); err != nil {
		return err
	}
	return d.job.Each(workers, len(tokens), func(w, i int) error {
		return spill.Batches(tokens[i:i+1].Consume(), mem[w*words:][:words], func(slots []uint32) error {
			if err := lookUp(slots, bySlot); err != nil {
				return err
			}
			return emit(w, slots)
		})
	})
}

// lookUp replaces each index, which came from scratch space, by its element of values.
func lookUp(indexes, values []uint32) error {
	for i, index := range indexes {
		if uint(index) >= uint(len(values)) {
			return job.ErrScratchChanged
		}
		indexes[i] = values[index]
	}
	return nil
}

// fillPositions finds the position of the key in each slot of the resident table.
func (d *Dictionary) fillPositions(bySlot []uint32, workers int) error {
	readers := make([]*spill.Reader, len(d.top.lanes))
	for i, l := range d.top.lanes {
		readers[i] = l.slots.Consume()
	}
	return d.gatherLanes(workers, func(_, lane int, positions []uint32) error {
		var buf [4096]uint32
		for len(positions) > 0 {
			slots := buf[:min(len(buf), len(positions))]
			if _, err := readers[lane].Fill(raw.Bytes(slots)); err != nil {
				return err
			}
			for i, slot := range slots {
				if uint(slot) >= uint(len(bySlot)) {
					return job.ErrScratchChanged
				}
				bySlot[slot] = positions[i]
			}
			positions = positions[len(slots):]
		}
		return nil
	})
}

// gatherLanes emits the positions of the tokens of each lane, on up to so many workers. It takes up
// to three quarters of the free memory.
func (d *Dictionary) gatherLanes(workers int, emit func(worker, lane int, positions []uint32) error) error {
	f := &d.top
	if len(f.lanes) == 0 {
		return nil
	}
	buffers, free := int64(len(f.sizes)+extraBuffers), d.job.Free()*3/4
	workers = int(max(1, min(int64(min(workers, len(f.lanes))), free/buffers/(4*minGatherWords+sourceBytes))))
	var longest int64
	for _, l := range f.lanes {
		longest = max(longest, l.tokens)
	}
	useful := min(longest/int64(len(f.sizes)), maxGatherWords)
	words := max(minGatherWords, min((free/int64(workers)/buffers-sourceBytes)/4, useful)&^1)
	a := d.job.Arena("numbering ids")
	defer a.Free()
	a.Reserve(int64(workers) * buffers * sourceBytes)
	each := int(buffers * words)
	mem := job.Make[uint32](a, workers*each)
	if err := a.Err(); err != nil {
		return err
	}
	return d.job.Each(workers, len(f.lanes), func(w, lane int) error {
		return f.gather(lane, mem[w*each:][:each], func(positions []uint32) error { return emit(w, lane, positions) })
	})
}

// gather emits the positions of a lane's tokens in their order, and frees the
// lane. All batches but the last are of even length.
func (f *fanout) gather(lane int, mem []uint32, emit func([]uint32) error) error {
	l := &f.lanes[lane]
	batch := extraBuffers / 2 * (min(len(mem)/(len(l.parts)+extraBuffers), maxGatherWords) &^ 1)
	positions := mem[:batch]
	route := raw.Cast[uint16](mem[batch:][:batch/2])
	merger := f.newMerger(l, mem[2*batch:])
	routes := spill.Bucket{l.route}.Consume()
	clear(route) // Without a stream of routes, all tokens are in part 0.
	for left := l.tokens; left > 0; left -= int64(batch) {
		route = route[:min(left, int64(batch))]
		if l.route != nil {
			if _, err := routes.Fill(raw.Bytes(route)); err != nil {
				return err
			}
		}
		if err := merger.Take(positions, route); err != nil {
			return err
		}
		if err := emit(positions[:len(route)]); err != nil {
			return err
		}
	}
	return nil
}

// newMerger returns a merger of a lane's parts. It turns positions within a part into
// positions among the keys of all parts.
func (f *fanout) newMerger(l *lane, buffer []uint32) *gather.Merger[uint32] {
	starts := make([]uint32, len(f.sizes)+1)
	for part, size := range f.sizes {
		starts[part+1] = starts[part] + uint32(size)
	}
	merger := gather.NewMerger(bucket(l.parts), buffer)
	merger.Prepare = func(part int, positions []uint32) error {
		start, size := starts[part], uint32(f.sizes[part])
		for i, position := range positions {
			if position >= size {
				return job.ErrScratchChanged
			}
			positions[i] = start + position
		}
		return nil
	}
	return merger
}
