package dict

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// The bounds of a gather's buffers, in positions.
	minGatherWords, maxGatherWords = 128, 8 << 10
	// A gather has a buffer for each part, and this many for its route and output.
	extraBuffers = 8
	// sourceBytes is what a gather takes for a part besides its buffer.
	sourceBytes = 128
)

// Replay gives visit every added pair as position(u)<<32|position(v), in any
// order, on up to so many workers. Visit may overwrite a batch but not keep it.
// Replay works once, and takes up to three quarters of the free memory.
func (d *Dictionary) Replay(workers int, visit func(worker int, edges []uint64) error) error {
	f := &d.top
	if len(f.lanes) == 0 {
		return nil
	}
	buffers, free := int64(len(f.sizes)+extraBuffers), d.job.Free()*3/4
	workers = int(max(1, min(int64(min(workers, len(f.lanes))), free/buffers/(4*minGatherWords+sourceBytes))))
	words := max(minGatherWords, min((free/int64(workers)/buffers-sourceBytes)/4, maxGatherWords)&^1)
	a := d.job.Arena("numbering ids")
	defer a.Free()
	a.Reserve(int64(workers) * buffers * sourceBytes)
	each := int(buffers * words)
	mem := job.Make[uint32](a, workers*each)
	if err := a.Err(); err != nil {
		return err
	}
	return d.job.Each(workers, len(f.lanes), func(w, lane int) error {
		return f.gather(lane, mem[w*each:][:each], func(positions []uint32) error {
			edges := raw.Cast[uint64](positions)
			for i, e := range edges {
				edges[i] = bits.RotateLeft64(e, 32)
			}
			return visit(w, edges[:len(edges):len(edges)])
		})
	})
}

// A source is the positions of one part's tokens.
type source struct {
	at, end    uint32 // the positions at hand, in the gather's memory
	base, size uint32
}

// gather emits the positions of a lane's tokens in their order, and frees the
// lane. All batches but the last are of even length.
func (f *fanout) gather(lane int, mem []uint32, emit func([]uint32) error) error {
	l := &f.lanes[lane]
	words := min(len(mem)/(len(l.parts)+extraBuffers), maxGatherWords) &^ 1
	batch := 4 * words
	out := mem[:batch]
	routes := raw.Cast[uint16](mem[batch:][:batch/2])
	mem = mem[2*batch:]
	sources, readers := make([]source, len(l.parts)), make([]*spill.Reader, len(l.parts))
	var base uint32
	for i, size := range f.sizes {
		sources[i], readers[i] = source{base: base, size: uint32(size)}, spill.Bucket{l.parts[i].stream}.Consume()
		base += uint32(size)
	}
	route := spill.Bucket{l.route}.Consume()
	clear(routes)
	for left := l.tokens; left > 0; left -= int64(batch) {
		routes = routes[:min(left, int64(batch))]
		if l.route != nil {
			if _, err := route.Fill(raw.Bytes(routes)); err != nil {
				return err
			}
		}
		for i, part := range routes {
			if int(part) >= len(sources) {
				return job.ErrScratchChanged
			}
			s := &sources[part]
			if s.at == s.end {
				if err := s.refill(readers[part], mem, int(part)*words, words); err != nil {
					return err
				}
			}
			out[i] = mem[s.at]
			s.at++
		}
		if err := emit(out[:len(routes)]); err != nil {
			return err
		}
	}
	return nil
}

func (s *source) refill(from *spill.Reader, mem []uint32, start, words int) error {
	n, err := from.Fill(raw.Bytes(mem[start:][:words]))
	if err != nil {
		return err
	}
	if n == 0 {
		return job.ErrScratchChanged
	}
	s.at, s.end = uint32(start), uint32(start+n/4)
	positions := mem[s.at:s.end]
	for i, p := range positions {
		if p >= s.size {
			return job.ErrScratchChanged
		}
		positions[i] = p + s.base
	}
	return nil
}
