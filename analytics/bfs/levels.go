package bfs

import (
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A search is the state between two levels.
type search struct {
	job     *job.Job
	arena   *job.Arena
	store   *store.Store
	degrees *rows.Degrees
	scan    *store.Scan
	copy    *neighbors // nil until sweeps have proved too dear

	// A vertex is open until it has been expanded or queued. Then state holds its
	// depth, and before that its place in the copy, if there is one.
	state []uint32
	seen  bitset // the frontier and the levels before it

	reached  int64 // the size of seen
	reported int64 // how much of that the job's progress shows

	depth          uint32
	frontier, next level
	found          atomic.Int64 // the size of next, while look-ups fill it
}

// A level is the vertices of one depth. Look-ups queue them, so that a thin level
// costs only its size; sweeps, and look-ups that overflow the queue, mark them.
type level struct {
	size   int64
	queue  []queued
	marked bitset
}

type queued struct{ vertex, place uint32 }

func newLevel(a *job.Arena, vertices int64) level {
	// A level that overflows its queue is large enough to pay for walking its marks.
	length := vertices/64 + 256
	return level{queue: job.Make[queued](a, int(length))[:0], marked: newBitset(a, vertices)}
}

// allocate makes the search's sets of vertices.
func (s *search) allocate(a *job.Arena, vertices int64) {
	s.seen = newBitset(a, vertices)
	s.frontier = newLevel(a, vertices)
	s.next = newLevel(a, vertices)
}

// searchBytes returns the least memory that a search takes, beside its depths.
func searchBytes(shape store.Shape) int64 {
	sets := job.Measure(func(a *job.Arena) { new(search).allocate(a, shape.Vertices) })
	return sets + rows.DegreesBytes(shape) + store.ScanBytes(shape) + minCopyBytes
}

// scanShare divides the spare memory into what the scan takes. The rest is for the copy.
const scanShare = 4

// newSearch returns a search that will fill depths. The caller must call close.
func newSearch(j *job.Job, graph *store.Store, depths []uint32) (*search, error) {
	degrees, err := rows.NewDegrees(j, graph)
	if err != nil {
		return nil, err
	}
	a := j.Arena("the search")
	s := &search{job: j, arena: a, store: graph, degrees: degrees, state: depths}
	s.allocate(a, graph.Shape().Vertices)
	s.scan = store.NewScan(graph, j, a, store.ScanOptions{Workers: j.Threads, Bytes: (j.Free() - minCopyBytes) / scanShare})
	if err := a.Err(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// close frees all but the depths. It may be called again.
func (s *search) close() {
	if s.copy != nil {
		s.copy.close()
	}
	s.arena.Free()
	s.degrees.Close()
}

// reportVertices is how many vertices are reached between two reports of progress. A level
// can be a single vertex, and so too short for one.
const reportVertices = 4096

// run fills the depths, level by level. Step finds the next level, by a sweep or by look-ups.
func (s *search) run(source uint32, step func() error) (Result, error) {
	s.startPhase()
	s.seen.add(source)
	s.frontier.marked.add(source)
	s.frontier.size = 1
	for s.frontier.size > 0 {
		s.reached += s.frontier.size
		if s.reached-s.reported >= reportVertices {
			s.job.Advance(s.reached - s.reported)
			s.reported = s.reached
		}
		if s.reached == int64(len(s.state)) {
			s.settle()
		} else if err := step(); err != nil {
			return Result{}, err
		}
		if err := s.job.Err(); err != nil {
			return Result{}, err
		}
		emptied := level{queue: s.frontier.queue[:0], marked: s.frontier.marked}
		s.frontier = s.next
		s.next = emptied
		s.depth++
	}
	for v := range s.state {
		if !s.seen.has(uint32(v)) {
			s.state[v] = unreached
		}
	}
	return Result{Reached: s.reached, Depth: int64(s.depth) - 1}, nil
}

// startPhase begins the search's progress, or resumes it after other phases.
func (s *search) startPhase() {
	s.job.Phase("search", "vertices", int64(len(s.state)))
	s.reported = 0
}

// settle gives the frontier's marked vertices their depth and unmarks them. It
// returns the sum of their degrees.
func (s *search) settle() (arcs int64) {
	for v := range s.frontier.marked.all() {
		s.state[v] = s.depth
		arcs += int64(s.degrees.Of(v))
	}
	clear(s.frontier.marked)
	return arcs
}

// open returns the word of 64 vertices that are unseen or marked in the frontier.
func (s *search) open(word int64) uint64 { return ^s.seen[word] | s.frontier.marked[word] }

func (s *search) isOpen(v uint32) bool { return s.open(int64(v/64))>>(v%64)&1 != 0 }

// anyOpen reports whether a vertex from first, a multiple of 64, up to end is open.
func (s *search) anyOpen(first, end int64) bool {
	for v := first; v < end; v += 64 {
		if s.open(v/64)<<(64-min(64, end-v)) != 0 {
			return true
		}
	}
	return false
}
