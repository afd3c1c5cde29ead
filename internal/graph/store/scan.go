package store

import (
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

const (
	// A span is the consecutive vertices whose lengths a worker reads at once: from one
	// block of the .deg file up to a few.
	minSpan = BlockBytes / 8
	maxSpan = BlockBytes
	// A batch has room for this many entries for each vertex of a span, which keeps it
	// in its processor's own cache.
	entriesPerVertex = 8
	// Each worker should get this many turns, so that all finish at about the same time.
	turnsPerWorker = 16
	// The bytes of each file that a worker maps at once. A smaller mapping costs more
	// than it saves, and a larger one saves no more.
	minMapping = 1 << 20
	maxMapping = 4 << 20
	// The disk is asked for this many entries before they are needed.
	entriesAhead = 512 << 10
)

// A Batch is the whole lists of consecutive vertices. Each list ascends, and stays below
// its vertex, or above it in reverse lists. A visitor may change a batch, but not keep it.
type Batch struct {
	First   uint32   // the first vertex
	Edge    int64    // the number of the first entry
	Ends    []uint32 // by vertex from First on: where its list ends in Entries
	Entries []uint32
}

// Lists yields each vertex of the batch with its list.
func (b Batch) Lists(yield func(v uint32, list []uint32) bool) {
	start := uint32(0)
	for i, end := range b.Ends {
		if !yield(b.First+uint32(i), b.Entries[start:end]) {
			return
		}
		start = end
	}
}

// ScanOptions say what a Scan may use. The zero value scans in order, in the least memory.
type ScanOptions struct {
	// Workers is the most goroutines that visit batches. A lone worker visits them in
	// the store's order, on the caller's goroutine.
	Workers int
	// Bytes is the most memory to take, though a scan always takes ScanBytes.
	Bytes int64
	// OnHeap puts the batches on the Go heap, so that a user's callback may see them.
	OnHeap bool
	// Fixed has the workers take the lists in rotation, and not as they fall idle. Each then
	// gets the same lists in all scans with the same options.
	Fixed bool
}

// A Scan reads all lists of a store in batches, as often as needed. It maps the files
// if it has the memory for that, and checks every block and every list.
type Scan struct {
	store   *Store
	job     *job.Job
	span    int64
	turn    int64 // about how many bytes of the files a worker takes at once
	fixed   bool
	workers []scanWorker
	// By span, if there is room: whether its lists were found in order. Their checksums
	// vouch for that in later runs.
	ordered []bool

	mu   sync.Mutex
	next int64 // the first vertex that no worker has taken
}

type scanWorker struct {
	lists   *Lists
	ends    []uint32
	entries []uint32
}

func newScanWorker(s *Store, j *job.Job, a *job.Arena, span int, onHeap bool) scanWorker {
	allocate := job.Make[uint32]
	if onHeap {
		allocate = job.MakeOnHeap[uint32]
	}
	return scanWorker{
		lists:   NewLists(s, j, a, span),
		ends:    allocate(a, span),
		entries: allocate(a, max(entriesPerVertex*span, int(s.shape.MaxList))),
	}
}

func scanWorkerBytes(shape Shape, span int) int64 {
	return job.Measure(func(a *job.Arena) { newScanWorker(&Store{shape: shape}, nil, a, span, false) })
}

// ScanBytes returns the least memory of a Scan, which is also the least for each worker.
func ScanBytes(shape Shape) int64 { return scanWorkerBytes(shape, minSpan) }

// NewScan returns a scan with buffers from a, whose Err the caller must check.
func NewScan(s *Store, j *job.Job, a *job.Arena, opts ScanOptions) *Scan {
	shape := s.shape
	workers := int64(max(1, opts.Workers))
	span := maxSpan
	for span > minSpan {
		fits := workers*scanWorkerBytes(shape, span) <= opts.Bytes
		if fits && workers*turnsPerWorker*int64(span) <= shape.Vertices {
			break
		}
		span /= 2
	}
	spans := shape.Vertices/int64(span) + 1
	each := scanWorkerBytes(shape, span)
	workers = max(1, min(workers, opts.Bytes/each, spans))
	scan := &Scan{store: s, job: j, span: int64(span), fixed: opts.Fixed}
	for range workers {
		scan.workers = append(scan.workers, newScanWorker(s, j, a, span, opts.OnHeap))
	}

	// The rest only saves time, so it takes no more than half of the memory that is left.
	spare := min(opts.Bytes-workers*each, j.Free()) / 2
	if spans <= spare {
		scan.ordered = job.Make[bool](a, int(spans))
		spare -= spans
	}
	const mappedFiles = 2
	turn := (shape.Size(Deg) + shape.Size(Adj)) / workers / turnsPerWorker
	if room := min(spare/workers/mappedFiles, turn); room >= minMapping {
		mapping := job.Fit(room, minMapping, maxMapping)
		scan.turn = int64(mapping)
		for _, w := range scan.workers {
			w.lists.Deg.Map(a, mapping)
			w.lists.Adj.Map(a, mapping)
		}
	}
	return scan
}

// ScanLists is one run of a Scan, which advances the job's progress by edges.
func ScanLists(j *job.Job, s *Store, opts ScanOptions, visit func(worker int, b Batch) error) error {
	a := j.Arena("reading the store")
	defer a.Free()
	scan := NewScan(s, j, a, opts)
	if err := a.Err(); err != nil {
		return err
	}
	return scan.Run(func(worker int, b Batch) error {
		j.Advance(int64(len(b.Entries)))
		return visit(worker, b)
	})
}

// Workers returns how many goroutines visit batches. They are numbered from 0.
func (s *Scan) Workers() int { return len(s.workers) }

// Run calls visit with all lists, on all workers at once, in roughly ascending order.
func (s *Scan) Run(visit func(worker int, b Batch) error) error { return s.RunWhere(nil, visit) }

// RunWhere is Run, but it skips the vertices from first up to end if wanted refuses them.
// First is a multiple of 64.
func (s *Scan) RunWhere(wanted func(first, end int64) bool, visit func(worker int, b Batch) error) error {
	s.next = 0
	work := func(worker int) error {
		for turn := worker; s.job.Err() == nil; turn += len(s.workers) {
			first, end, err := s.take(turn, s.workers[worker].lists, wanted == nil)
			if err != nil || first == end {
				return err
			}
			if wanted != nil && !wanted(first, end) {
				continue
			}
			if err := s.readTurn(worker, first, end, visit); err != nil {
				return err
			}
		}
		return s.job.Err()
	}
	if len(s.workers) == 1 {
		return work(0)
	}
	return s.job.Parallel(len(s.workers), work)
}

// take returns the vertices of a worker's next turn: one span or, if several are allowed,
// as many as fill a mapping. There are none at the end of the store.
func (s *Scan) take(turn int, lists *Lists, several bool) (first, end int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	vertices := s.store.shape.Vertices
	first = s.next
	if s.fixed {
		first = min(int64(turn)*s.span, vertices)
	}
	end = min(first+s.span, vertices)
	if several && !s.fixed && s.turn > 0 {
		start, err := lists.Start(first)
		if err != nil {
			return 0, 0, err
		}
		for end < vertices {
			further := min(end+s.span, vertices)
			stop, err := lists.Start(further)
			if err != nil {
				return 0, 0, err
			}
			if max(8*(further-first), 4*(stop-start)) > s.turn {
				break
			}
			end = further
		}
	}
	s.next = end
	return first, end, nil
}

// readTurn visits the lists of the vertices from first up to end.
func (s *Scan) readTurn(worker int, first, end int64, visit func(worker int, b Batch) error) error {
	lists := s.workers[worker].lists
	endEdge, err := lists.Start(end)
	if err != nil {
		return err
	}
	lists.Deg.Expect(end)
	lists.Adj.Expect(endEdge)
	for ; first < end; first += s.span {
		if err := s.readSpan(worker, first, min(first+s.span, end), visit); err != nil {
			return err
		}
	}
	return nil
}

// readSpan visits the lists of one span, and checks that they end where the index says.
func (s *Scan) readSpan(worker int, first, end int64, visit func(worker int, b Batch) error) error {
	w := &s.workers[worker]
	span := first / s.span
	known := s.ordered != nil && s.ordered[span]
	edge, err := w.lists.Start(first)
	if err != nil {
		return err
	}
	endEdge, err := w.lists.Start(end)
	if err != nil {
		return err
	}
	for first < end {
		b, err := w.read(first, end, edge)
		if err != nil {
			return err
		}
		if !known && !b.ordered(s.store.shape) {
			return s.store.Damaged(Adj, "a list from vertex %d on is out of order or out of range", first)
		}
		first += int64(len(b.Ends))
		edge += int64(len(b.Entries))
		if edge > endEdge || first == end && edge != endEdge {
			return w.lists.Inconsistent(first)
		}
		if err := visit(worker, b); err != nil {
			return err
		}
	}
	if s.ordered != nil {
		s.ordered[span] = true
	}
	return nil
}

// read returns as many lists from first up to end as fit. They start at the given edge.
func (w *scanWorker) read(first, end, edge int64) (Batch, error) {
	n, err := w.lists.Ends(w.ends[:end-first], first, 0, int64(len(w.entries)))
	if err != nil {
		return Batch{}, err
	}
	if n == 0 {
		return Batch{}, w.lists.Inconsistent(first)
	}
	b := Batch{First: uint32(first), Edge: edge, Ends: w.ends[:n], Entries: w.entries[:w.ends[n-1]]}
	reached := (edge + int64(len(b.Entries))) / entriesAhead
	if ahead := (reached + 1) * entriesAhead; reached > edge/entriesAhead && ahead < w.lists.Adj.Len() {
		w.lists.Adj.Prefetch(ahead, entriesAhead)
	}
	return b, w.lists.Adj.Read(b.Entries, edge)
}

// notBelow returns 1 if a >= b and 0 otherwise, without a branch.
func notBelow(a, b uint32) uint64 { return (uint64(b) - uint64(a) - 1) >> 63 }

// ordered reports whether each list ascends and stays on its side of its vertex. A loop
// for each list would mispredict its end. So this counts all steps that do not rise, and
// takes off those from one list to the next.
func (b Batch) ordered(shape Shape) bool {
	if len(b.Entries) == 0 {
		return true
	}
	var faults uint64
	last := b.Entries[0]
	for _, v := range b.Entries[1:] {
		faults += notBelow(last, v)
		last = v
	}
	var start uint32
	for i, end := range b.Ends {
		if end == start {
			continue
		}
		vertex := b.First + uint32(i)
		last := b.Entries[end-1]
		if shape.reversed {
			faults += notBelow(vertex, b.Entries[start]) + notBelow(last, uint32(shape.Vertices))
		} else {
			faults += notBelow(last, vertex)
		}
		if int(end) < len(b.Entries) {
			faults -= notBelow(last, b.Entries[end])
		}
		start = end
	}
	return faults == 0
}
