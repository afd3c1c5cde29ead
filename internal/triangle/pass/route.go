package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Routing copies the slices of the cones to their windows' streams in scratch space, as
// records.

// routeFormat has room for the tag that the goal needs, and no more.
func (l *layout) routeFormat() recordFormat {
	return recordFormat{vertex: l.goal == numbering || l.goal == byVertex, wide: l.goal == listing || l.goal == byEdge}
}

// routeRounds routes the cones of each round, and then does its windows.
func (p *pass) routeRounds() error {
	space := spill.NewSpace(p.job)
	defer space.Close()
	for _, round := range p.schedule.rounds {
		buckets, err := p.route(space, round)
		if err != nil {
			return err
		}
		for i, s := range round {
			buckets[i].Prefetch()
			if err := p.doWindow(s, s.top, buckets[i]); err != nil {
				return err
			}
			buckets[i].Discard()
		}
	}
	return space.Close()
}

// An outlet gains nothing by writing more words than this at once.
const maxOutletWords = 16 << 10

// route scans the cones after a round's first window, and returns each window's
// slices. No window is loaded meanwhile, so it buffers in the window's memory.
func (p *pass) route(space *spill.Space, round []span) ([]spill.Bucket, error) {
	slab := raw.Cast[uint32](p.memory)
	size := min(len(slab)/p.layout.workers/len(round), maxOutletWords) &^ 1
	buckets, outlets := make([]spill.Bucket, len(round)), make([][]outlet, p.layout.workers)
	for w := range outlets {
		for i, s := range round {
			o := outlet{packing: p.layout.packingFor(s), buf: slab[:0:size], stream: space.Stream(w, i)}
			slab = slab[size:]
			outlets[w] = append(outlets[w], o)
			buckets[i] = append(buckets[i], o.stream)
		}
	}
	r := newRouter(round)
	cones := p.schedule.cutChunks(round[0].top, p.layout.shape.Edges)
	err := p.job.Each(p.layout.workers, cones.count, func(worker, i int) error {
		w := p.team[worker]
		// The worker's buffers for pivots and pairs are idle too.
		s := slicer{
			router: r, kernel: p.kernel, batch: p.layout.searchBatch(),
			starts: w.starts, places: w.places, slices: raw.Cast[slice](w.pairs),
		}
		return w.cones.fromStore(cones.chunk(i), p.access(), func(b *block) error {
			if p.layout.goal == counting {
				return s.cut(b, func(slices []slice) error { return sendPlain(outlets[worker], b.data, slices) })
			}
			cone := 0
			return s.cut(b, func(slices []slice) (err error) {
				cone, err = w.cones.sendTagged(outlets[worker], b, cone, slices)
				return err
			})
		})
	})
	if err != nil {
		return nil, err
	}
	return buckets, p.job.Parallel(p.layout.workers, func(w int) error {
		for i := range outlets[w] {
			if err := outlets[w][i].flush(); err != nil {
				return err
			}
		}
		return nil
	})
}

// shortSlice is the most entries of a slice that is copied without a call.
const shortSlice = 16

// sendPlain sends slices of data to their outlets, in records without tags.
func sendPlain(outlets []outlet, data []uint32, slices []slice) error {
	for _, s := range slices {
		o, length := &outlets[s.window], s.end-s.start
		n := len(o.buf)
		if length > shortSlice || n+1+shortSlice > cap(o.buf) {
			if err := o.put([]uint32{length}, data[s.start:s.end]); err != nil {
				return err
			}
			continue
		}
		// This copies too much, which the next record overwrites.
		entries := [shortSlice]uint32(data[s.start : s.start+shortSlice])
		record := o.buf[n : n+1+shortSlice]
		record[0] = length
		*(*[shortSlice]uint32)(record[1:]) = entries
		o.buf = o.buf[:n+1+int(length)]
	}
	return nil
}

// sendTagged sends slices of a block to their outlets, with their cones' tags. They lie in
// the block's lists from the given one on, and it returns the list of the last.
func (r *coneReader) sendTagged(outlets []outlet, b *block, list int, slices []slice) (int, error) {
	wide := r.layout.routeFormat().wide
	for _, s := range slices {
		if err := r.readTags(b); err != nil {
			return list, err
		}
		for b.ends[list] < s.end {
			list++
		}
		tag, length := b.tags[list], s.end-s.start
		header := []uint32{uint32(tag), length}
		if wide {
			header = []uint32{length, uint32(tag), uint32(tag >> 32)}
		}
		if err := outlets[s.window].put(header, b.data[s.start:s.end]); err != nil {
			return list, err
		}
	}
	return list, nil
}

// An outlet buffers one worker's slices for one window.
type outlet struct {
	buf     []uint32 // has room for an even number of words
	packing packing
	stream  *spill.Stream
}

func (o *outlet) put(header, entries []uint32) error {
	if n := len(o.buf); n+len(header)+len(entries) <= cap(o.buf) {
		o.buf = o.buf[:n+len(header)+len(entries)]
		for i, word := range header {
			o.buf[n+i] = word
		}
		copy(o.buf[n+len(header):], entries)
		return nil
	}
	for _, words := range [2][]uint32{header, entries} {
		for len(words) > 0 {
			if len(o.buf) == cap(o.buf) {
				if err := o.flush(); err != nil {
					return err
				}
			}
			n := copy(o.buf[len(o.buf):cap(o.buf)], words)
			o.buf, words = o.buf[:len(o.buf)+n], words[n:]
		}
	}
	return nil
}

func (o *outlet) flush() error {
	words := o.buf
	o.buf = o.buf[:0]
	if o.packing != unpacked && len(words)%2 == 1 {
		// Only the last flush leaves a word over, and an empty record makes up the two.
		words = append(words, 0)
	}
	return o.stream.Append(o.packing.pack(words))
}

// routedStreams returns a reader for each stream of a window's slices.
func (p *pass) routedStreams(s span, routed spill.Bucket) []*recordStream {
	streams := make([]*recordStream, len(routed))
	for i := range streams {
		fill := routed[i : i+1].Reader().Fill
		if packing := p.layout.packingFor(s); packing != unpacked {
			fill = (&unpacker{packing: packing, packed: fill}).fill
		}
		streams[i] = &recordStream{fill: fill, format: p.layout.routeFormat(), maxList: p.layout.shape.MaxList, broken: job.ErrScratchChanged}
	}
	return streams
}
