package store

import "github.com/dmgt-go/dmgt/internal/external/job"

// A Stretch is the whole lists of consecutive vertices. Each ascends, and stays
// below its vertex.
type Stretch struct {
	First   uint32   // the first vertex
	Edge    int64    // the number of the first entry
	Ends    []uint32 // by vertex from First on: where its list ends in Entries
	Entries []uint32
}

// A Sweeper reads the lists on all cores, as often as needed.
type Sweeper struct {
	store   *Store
	job     *job.Job
	span    int64 // the vertices that a worker takes at once
	readers []sweepReader
	// By span, if there is room: its lists were found in order, and their checksums
	// vouch for that in later sweeps.
	ordered []bool
}

type sweepReader struct {
	lists         *Lists
	ends, entries []uint32
}

// A worker takes from one block of degrees up to a few, and reads entries in
// pieces that stay in its processor's own cache.
const (
	minSweepSpan, maxSweepSpan = BlockBytes / 8, BlockBytes
	sweepEntriesPerVertex      = 8
)

func sweepReaderBytes(s Shape, span int) int64 {
	return ListsBytes(span) + 4*int64(span) + 4*max(sweepEntriesPerVertex*int64(span), s.MaxList)
}

// SweeperBytes returns the least memory of a Sweeper.
func SweeperBytes(s Shape) int64 { return sweepReaderBytes(s, minSweepSpan) }

// NewSweeper returns a Sweeper that takes from a up to the given bytes, and at
// least SweeperBytes.
func NewSweeper(s *Store, j *job.Job, a *job.Arena, bytes int64) *Sweeper {
	span, threads := maxSweepSpan, int64(j.Threads)
	// A worker should get many spans, because the first ones hold most of the edges.
	for span > minSweepSpan && (threads*sweepReaderBytes(s.shape, span) > bytes || 16*threads*int64(span) > s.shape.Vertices) {
		span /= 2
	}
	w := &Sweeper{store: s, job: j, span: int64(span)}
	spans, each := s.shape.Vertices/w.span+1, sweepReaderBytes(s.shape, span)
	for range max(1, min(threads, bytes/each, spans)) {
		w.readers = append(w.readers, sweepReader{
			lists:   NewLists(s, j, a, span),
			ends:    job.Make[uint32](a, span),
			entries: job.Make[uint32](a, int(max(sweepEntriesPerVertex*w.span, s.shape.MaxList))),
		})
	}
	if spans <= min(bytes-int64(len(w.readers))*each, j.Free())/2 {
		w.ordered = job.Make[bool](a, int(spans))
	}
	return w
}

// Workers returns how many goroutines a sweep uses.
func (w *Sweeper) Workers() int { return len(w.readers) }

// Sweep calls visit, on all workers at once, with the lists in roughly ascending
// order. If wanted is not nil, it skips the vertices from first up to end that
// wanted refuses; first is a multiple of 64.
func (w *Sweeper) Sweep(wanted func(first, end int64) bool, visit func(worker int, s Stretch) error) error {
	vertices := w.store.shape.Vertices
	return w.job.Each(len(w.readers), int((vertices+w.span-1)/w.span), func(worker, item int) error {
		first := int64(item) * w.span
		end := min(first+w.span, vertices)
		if wanted != nil && !wanted(first, end) {
			return nil
		}
		r := &w.readers[worker]
		edge, err := r.lists.Start(first)
		for first < end && err == nil {
			var s Stretch
			if s, err = r.read(first, end, edge, w.ordered == nil || !w.ordered[item]); err == nil {
				err = visit(worker, s)
			}
			first, edge = first+int64(len(s.Ends)), edge+int64(len(s.Entries))
		}
		if err != nil {
			return err
		}
		if w.ordered != nil {
			w.ordered[item] = true
		}
		if next, err := r.lists.Start(end); err != nil || next == edge {
			return err
		}
		return r.lists.Inconsistent(end)
	})
}

// sweepAhead is how many edges the disk is asked for before they are needed.
const sweepAhead = 512 << 10

// read returns as many lists from first up to end as fit.
func (r *sweepReader) read(first, end, edge int64, checkOrder bool) (Stretch, error) {
	n, err := r.lists.Ends(r.ends[:end-first], first, 0, int64(len(r.entries)))
	if err != nil {
		return Stretch{}, err
	}
	if n == 0 {
		return Stretch{}, r.lists.Inconsistent(first)
	}
	s := Stretch{First: uint32(first), Edge: edge, Ends: r.ends[:n], Entries: r.entries[:r.ends[n-1]]}
	if next := (edge + int64(len(s.Entries))) / sweepAhead; next > edge/sweepAhead && (next+1)*sweepAhead < r.lists.store.shape.Edges {
		r.lists.Adj.Prefetch((next+1)*sweepAhead, sweepAhead)
	}
	if err := r.lists.Adj.Read(s.Entries, edge); err != nil {
		return Stretch{}, err
	}
	if checkOrder && !s.ordered() {
		return Stretch{}, r.lists.store.Damaged(Adj, "a list from vertex %d on is out of order or out of range", first)
	}
	return s, nil
}

// ordered reports whether each list ascends to below its vertex. A loop for each
// list would mispredict its end, so it counts all steps that do not rise, and takes
// off those from one list to the next.
func (s Stretch) ordered() bool {
	if len(s.Entries) == 0 {
		return true
	}
	notBelow := func(a, b uint32) uint64 { return (uint64(b) - uint64(a) - 1) >> 63 }
	faults, last := uint64(0), s.Entries[0]
	for _, v := range s.Entries[1:] {
		faults, last = faults+notBelow(last, v), v
	}
	start := uint32(0)
	for i, end := range s.Ends {
		if end > start {
			last, start = s.Entries[end-1], end
			faults += notBelow(last, s.First+uint32(i))
			if int(end) < len(s.Entries) {
				faults -= notBelow(last, s.Entries[end])
			}
		}
	}
	return faults == 0
}
