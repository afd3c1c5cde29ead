package pass

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A cone matters to a window only if its list holds a pivot of that window, and
// then only up to the last such pivot. Routing copies that slice to the window's
// streams in scratch space, as a record.

// routeFormat has room for the tag that the goal needs, and no more.
func (l *layout) routeFormat() recordFormat {
	return recordFormat{vertex: l.goal == numbering || l.goal == byVertex, wide: l.goal == listing || l.goal == byEdge}
}

// A router finds the windows of a round that cones must go to.
type router struct {
	spans []span
	// The round's vertices are cut into cells of 1<<shift. For each cell, cells has the
	// first span that could hold one of its vertices.
	shift uint
	cells []int32
}

// With 1<<cellBits cells, a router's table stays in the first-level cache.
const cellBits = 12

func newRouter(spans []span) *router {
	first, end := spans[0].first, spans[len(spans)-1].end
	r := &router{spans: spans, shift: uint(max(0, bits.Len64(uint64(end-first))-cellBits))}
	for v, i := first, int32(0); v < end; v += 1 << r.shift {
		for spans[i].end <= v {
			i++
		}
		r.cells = append(r.cells, i)
	}
	return r
}

// eachSlice calls visit with the slices of a block of consecutive cones. A cone whose own
// list lies in a window needs no slice for that window.
func (r *router) eachSlice(b *block, visit func(window, cone int, slice []uint32) error) error {
	first, end := r.spans[0].first, r.spans[len(r.spans)-1].end
	for c, start := range b.starts {
		for list := b.data[start:b.ends[c]]; len(list) >= 2; {
			v := int64(list[len(list)-1])
			if v < first {
				break
			}
			if v >= end {
				list = list[:len(list)-1]
				continue
			}
			i := r.cells[(v-first)>>(r.shift&63)]
			for r.spans[i].end <= v {
				i++
			}
			s := &r.spans[i]
			if v >= s.first && b.first+int64(c) >= s.end {
				if err := visit(int(i), c, list); err != nil {
					return err
				}
			}
			for list = list[:len(list)-1]; len(list) >= 2 && int64(list[len(list)-1]) >= s.first; {
				list = list[:len(list)-1]
			}
		}
	}
	return nil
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

const (
	// An outlet writes whole pages if it can, and gains nothing by more than 16 at once.
	pageWords      = 1 << 10
	maxOutletWords = 16 * pageWords
)

// route scans the cones after a round's first window, and returns each window's
// slices. No window is loaded meanwhile, so it buffers in the window's memory.
func (p *pass) route(space *spill.Space, round []span) ([]spill.Bucket, error) {
	slab := raw.Cast[uint32](p.memory)
	size := min(len(slab)/p.layout.workers/len(round), maxOutletWords)
	if size >= pageWords {
		size -= size % pageWords
	}
	buckets, outlets := make([]spill.Bucket, len(round)), make([][]outlet, p.layout.workers)
	for w := range outlets {
		for i := range round {
			o := outlet{buf: slab[:0:size], stream: space.Stream(w, i)}
			slab = slab[size:]
			outlets[w] = append(outlets[w], o)
			buckets[i] = append(buckets[i], o.stream)
		}
	}
	r := newRouter(round)
	cones := p.schedule.cutChunks(round[0].top, p.layout.shape.Edges)
	wide := p.layout.routeFormat().wide
	err := p.job.Each(p.layout.workers, cones.count, func(w, i int) error {
		return p.team[w].cones.fromStore(cones.chunk(i), p.access(), func(b *block) error {
			return r.eachSlice(b, func(window, cone int, slice []uint32) error {
				if p.layout.goal == counting {
					return outlets[w][window].put([]uint32{uint32(len(slice))}, slice)
				}
				if err := p.team[w].cones.readTags(b); err != nil {
					return err
				}
				tag := b.tags[cone]
				if wide {
					return outlets[w][window].put([]uint32{uint32(len(slice)), uint32(tag), uint32(tag >> 32)}, slice)
				}
				return outlets[w][window].put([]uint32{uint32(tag), uint32(len(slice))}, slice)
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

// An outlet buffers one worker's slices for one window.
type outlet struct {
	buf    []uint32
	stream *spill.Stream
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
	return o.stream.Append(raw.Bytes(words))
}

// routedStreams returns a reader for each stream of a window's slices.
func (p *pass) routedStreams(routed spill.Bucket) []*recordStream {
	streams := make([]*recordStream, len(routed))
	for i := range streams {
		streams[i] = &recordStream{fill: routed[i : i+1].Reader().Fill, format: p.layout.routeFormat(), maxList: p.layout.shape.MaxList, broken: job.ErrScratchChanged}
	}
	return streams
}
