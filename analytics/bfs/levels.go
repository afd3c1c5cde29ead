package bfs

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// costs choose between the methods. Tests set them to force each one.
type costs struct {
	// In about nanoseconds, of which only the ratios matter:
	sweepEntry, sweepVertex int64
	lookUp                  int64 // of one vertex's neighbours, at times from the disk
	// An eighth of what it takes to copy an arc and a vertex. Thin levels that have
	// stopped growing seldom end soon, so the copy is made well before it has been
	// paid for.
	copyArc, copyVertex int64

	holdBytes int64 // the largest copy that stays in memory
	parallel  int   // the smallest frontier that repays waking the other cores
	minShift  uint  // see neighbors.shift
}

var usualCosts = costs{
	sweepEntry: 2, sweepVertex: 8, lookUp: 150, copyArc: 4, copyVertex: 6,
	holdBytes: 16 << 20, parallel: 1024,
}

// A search is the state between two levels.
type search struct {
	job     *job.Job
	store   *store.Store
	costs   costs
	degrees *rows.Degrees
	scan    *store.Scan
	copy    *neighbors // nil until sweeps have proved too dear

	// A vertex is open until it has been expanded or queued. Then state holds its
	// depth, and before that its place in the copy, if there is one.
	state []uint32
	seen  bitset // the frontier and the levels before it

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

// queueLength makes a level that overflows large enough to pay for walking its marks.
func queueLength(vertices int64) int64 { return vertices/64 + 256 }

// searchBytes returns the least memory that explore takes.
func searchBytes(s store.Shape) int64 {
	return 3*8*(s.Vertices/64+1) + 2*8*queueLength(s.Vertices) + rows.DegreesBytes(s) + store.ScanBytes(s) + minCopyBytes
}

// explore fills depths.
func explore(j *job.Job, graph *store.Store, source uint32, depths []uint32, c costs) (Result, error) {
	degrees, err := rows.NewDegrees(j, graph)
	if err != nil {
		return Result{}, err
	}
	defer degrees.Close()
	a := j.Arena("the search")
	defer a.Free()
	words := len(depths)/64 + 1
	s := &search{job: j, store: graph, costs: c, degrees: degrees, state: depths, seen: job.Make[uint64](a, words)}
	for _, l := range []*level{&s.frontier, &s.next} {
		l.queue, l.marked = job.Make[queued](a, int(queueLength(int64(len(depths)))))[:0], job.Make[uint64](a, words)
	}
	s.scan = store.NewScan(graph, j, a, store.ScanOptions{Workers: j.Threads, Bytes: (j.Free() - minCopyBytes) / 4})
	if err := a.Err(); err != nil {
		return Result{}, err
	}
	defer func() { s.copy.close() }()
	result, err := s.from(source)
	for v := range depths {
		if !s.seen.has(uint32(v)) {
			depths[v] = unreached
		}
	}
	return result, err
}

// sweepsToCopy is how many sweeps making the copy takes.
const sweepsToCopy = 2

func (s *search) from(source uint32) (result Result, err error) {
	shape, c := s.store.Shape(), s.costs
	s.job.Phase("search", "vertices", shape.Vertices)
	s.seen.add(source)
	s.frontier.marked.add(source)
	s.frontier.size = 1
	openArcs, openVertices := 2*shape.Edges, shape.Vertices // kept until the copy is made
	var sweepCost, wasted, reported int64
	for ; s.frontier.size > 0; s.depth++ {
		size := s.frontier.size
		result.Reached, result.Depth = result.Reached+size, int64(s.depth)
		if s.copy == nil && wasted > sweepsToCopy*sweepCost+c.copyArc*openArcs+c.copyVertex*openVertices {
			if err := s.makeCopy(); err != nil {
				return result, err
			}
			s.job.Phase("search", "vertices", shape.Vertices)
			reported = 0
		}
		if result.Reached-reported >= 4096 {
			s.job.Advance(result.Reached - reported)
			reported = result.Reached
		}
		switch {
		case result.Reached == shape.Vertices:
			s.settle()
		case s.copy != nil && size*c.lookUp <= sweepCost:
			err = s.lookUp()
		default:
			sweepCost, err = s.sweep()
			openArcs, openVertices = openArcs-s.settle(), openVertices-size
			if s.next.size < 2*size {
				wasted += max(0, sweepCost-size*c.lookUp)
			}
		}
		if err == nil {
			err = s.job.Err()
		}
		if err != nil {
			return result, err
		}
		s.frontier, s.next = s.next, level{queue: s.frontier.queue[:0], marked: s.frontier.marked}
	}
	return result, nil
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

func (s *search) anyOpen(first, end int64) bool {
	for v := first; v < end; v += 64 {
		if s.open(v/64)<<(64-min(64, end-v)) != 0 {
			return true
		}
	}
	return false
}

// sweep marks the next level by reading the lists of all open vertices, and
// returns what that cost. An edge is in the list of only one of its ends, so the
// frontier's lists are read top-down and the unseen vertices' bottom-up.
func (s *search) sweep() (int64, error) {
	frontier := s.frontier.marked
	for _, q := range s.frontier.queue {
		frontier.add(q.vertex)
	}
	// No list before the frontier's first vertex can name any of it.
	least := 64 * int64(slices.IndexFunc(frontier, func(word uint64) bool { return word != 0 }))
	var cost atomic.Int64
	cost.Store(s.costs.sweepVertex * int64(len(frontier)))
	err := s.scan.RunWhere(func(first, end int64) bool { return end > least && s.anyOpen(first, end) },
		func(_ int, lists store.Batch) error {
			crossLists(lists, s.seen, frontier, s.next.marked)
			cost.Add(s.costs.sweepEntry*int64(len(lists.Entries)) + s.costs.sweepVertex*int64(len(lists.Ends)))
			return nil
		})
	s.next.size = s.seen.unite(s.next.marked)
	return cost.Load(), err
}

// crossLists adds to next the unseen ends of the edges that leave the frontier.
func crossLists(lists store.Batch, seen, frontier, next bitset) {
	ends, start := lists.Ends, uint32(0)
	for i := 0; i < len(ends); start = ends[i-1] {
		u := lists.First + uint32(i)
		unseen := min(bits.TrailingZeros64(seen[u/64]>>(u%64)), int(64-u%64), len(ends)-i)
		if unseen == 0 {
			if frontier.has(u) {
				for _, v := range lists.Entries[start:ends[i]] {
					if !seen.has(v) {
						next.add(v)
					}
				}
			}
			i++
			continue
		}
		// The lists of a run of unseen vertices are searched as one, since a loop for
		// each would mispredict its end.
		owner, found := i, uint64(0)
		for end := ends[i+unseen-1]; ; start = ends[owner] {
			start += frontier.firstOf(lists.Entries[start:end])
			if start == end {
				break
			}
			for ends[owner] <= start {
				owner++
			}
			found |= 1 << ((owner - i) & 63)
		}
		if found != 0 {
			atomic.OrUint64(&next[u/64], found<<(u%64))
		}
		i += unseen
	}
}
