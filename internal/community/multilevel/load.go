package multilevel

import (
	"cmp"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// load returns the graph of a store, whose lists hold each edge once, with each edge
// at both of its ends.
func (e *engine) load(s *store.Store) (*graph, error) {
	shape := s.Shape()
	n, arcs := int(shape.Vertices), 2*shape.Edges
	e.job.Phase("neighbours", "edges", arcs)
	lower, higher := e.labels, e.hub.used[:n] // how many neighbours of each kind
	clear(higher)
	err := e.eachEnd(s, func(first uint32, ends, _ []uint32) {
		start := uint32(0)
		for i, end := range ends {
			lower[first+uint32(i)], start = end-start, end
		}
	}, func(found []uint64) {
		for _, arc := range found {
			higher[arc>>32]++
		}
	})
	if err != nil {
		return nil, err
	}
	if graphBytes(n, arcs, 1) <= e.room() {
		return e.loadByScattering(s, lower, higher)
	}
	return e.loadByMerging(s, lower, higher)
}

// maxOwners is where the reading that each one repeats outweighs its share of the work.
const maxOwners = 6

// eachEnd gives every stretch of the store's lists to one call of listed, and every
// edge, as lower<<32|higher, to the goroutine that owns its lower end. Each reads all
// lists, which costs less than sharing the cache lines of the hubs.
func (e *engine) eachEnd(s *store.Store, listed func(first uint32, ends, entries []uint32), owned func(arcs []uint64)) error {
	const held = 512
	least := store.ScanBytes(s.Shape())
	owners := min(maxOwners, len(e.workers), e.job.Workers(2*least))
	return e.job.Parallel(owners, func(owner int) error {
		a := e.job.Arena("reading the store")
		defer a.Free()
		scan := store.NewScan(s, e.job, a, store.ScanOptions{Workers: e.job.Threads, Bytes: least})
		if err := a.Err(); err != nil {
			return err
		}
		var mine [64]uint8 // for runs of 16 vertices, in turn
		for i := owner; i < len(mine); i += owners {
			mine[i] = 1
		}
		var arcs [held]uint64
		turn := 0
		return scan.Run(func(_ int, lists store.Batch) error {
			turn++
			if turn%owners == owner {
				listed(lists.First, lists.Ends, lists.Entries)
				e.job.Advance(int64(len(lists.Entries)))
			}
			n, start := uint(0), uint32(0)
			for i, end := range lists.Ends {
				u := uint64(lists.First) + uint64(i)
				for _, v := range lists.Entries[start:end] {
					arcs[n%held] = uint64(v)<<32 | u
					n += uint(mine[v/16%64])
					if n == held {
						owned(arcs[:])
						n = 0
					}
				}
				start = end
			}
			owned(arcs[:n])
			return nil
		})
	})
}

func (e *engine) loadByScattering(s *store.Store, lower, higher []uint32) (*graph, error) {
	g, err := newGraph(e.job, len(lower), e.volume, 1, e.room())
	if err != nil {
		return nil, err
	}
	headers := g.headers.Held
	words := g.words.Held
	next := e.volumes
	for v := range headers {
		degree := int64(lower[v]) + int64(higher[v])
		headers[v], next[v] = header{start: g.arcs, volume: degree, arcs: degree}, g.arcs+int64(lower[v])
		g.arcs += degree
	}
	err = e.eachEnd(s, func(first uint32, ends, entries []uint32) {
		start := uint32(0)
		for i, end := range ends {
			copy(words[headers[first+uint32(i)].start:], entries[start:end])
			start = end
		}
	}, func(arcs []uint64) {
		for _, arc := range arcs {
			at := &next[arc>>32]
			words[*at] = uint32(arc)
			*at++
		}
	})
	if err != nil {
		return nil, cmp.Or(err, g.close())
	}
	return g, nil
}

func (e *engine) loadByMerging(s *store.Store, lower, higher []uint32) (*graph, error) {
	reverse, err := derived.Reverse(e.job, s)
	if err != nil {
		return nil, err
	}
	defer reverse.Close()
	g, err := newGraph(e.job, len(lower), e.volume, 1, e.room())
	if err != nil {
		return nil, err
	}
	e.job.Phase("neighbours", "edges", e.volume)
	return e.write(g, func() error {
		a := e.job.Arena("reading the store")
		defer a.Free()
		halves := [2]half{newHalf(e.job, a, s), newHalf(e.job, a, reverse)}
		if err := a.Err(); err != nil {
			return err
		}
		w := &e.workers[0].out
		w.end = e.volume
		for v := range lower {
			if err := cmp.Or(halves[0].copy(w, lower[v]), halves[1].copy(w, higher[v]), w.err); err != nil {
				return err
			}
			w.endList(w.arcs)
		}
		w.flush()
		return w.err
	})
}

// A half reads all entries of a store's lists in order.
type half struct {
	job       *job.Job
	store     *store.Store
	column    *store.Column[uint32]
	buf, rest []uint32
	read      int64
}

func newHalf(j *job.Job, a *job.Arena, s *store.Store) half {
	return half{job: j, store: s, column: store.NewColumn[uint32](s, j, a, store.Adj), buf: job.Make[uint32](a, 32<<10)}
}

// copy adds the next n entries to the open list of w.
func (h *half) copy(w *writer, n uint32) error {
	for n > 0 {
		if len(h.rest) == 0 {
			shape := h.store.Shape()
			h.rest = h.buf[:max(1, min(int64(len(h.buf)), shape.Edges-h.read))]
			if err := h.column.Read(h.rest, h.read); err != nil {
				return err
			}
			if int64(slices.Max(h.rest)) >= shape.Vertices {
				return h.store.Damaged(store.Adj, "a list near byte %d is out of range", 4*h.read)
			}
			h.read += int64(len(h.rest))
			h.job.Advance(int64(len(h.rest)))
		}
		taken := min(n, uint32(len(h.rest)))
		w.add(h.rest[:taken])
		h.rest, n = h.rest[taken:], n-taken
	}
	return nil
}
