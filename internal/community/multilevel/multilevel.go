// Package multilevel finds communities by Louvain (Blondel et al., 2008), Leiden (Traag
// et al., 2019), Infomap or label propagation. All are one loop, with different objectives.
//
// It needs a few dozen bytes of memory for each vertex. The graph of each level is in
// memory if it fits, and is otherwise streamed from scratch space.
//
// It is fast because a vertex is visited again only after a neighbour has moved, and
// because the costly step, deciding where a vertex should go, changes nothing. So any
// number of threads or machines can decide at once, without locks.
//
//	repeat, while that gains enough:                      a climb; this file
//	    for each level, from the input up:
//	        repeat, while that gains enough:              a lap; moves.go
//	            for each batch of waiting vertices:       schedule.go
//	                decide the best move of each          batch.go, objective.go, sums.go
//	                apply in order those that still gain  batch.go
//	                make their neighbours wait            moves.go
//	        split each community into connected parts     moves.go; Leiden and Infomap only
//	        make each part a vertex of the next level     contract.go
//
// The result depends on the graph and the seed alone. Batches are cut by the graph's own
// sizes, and weights are integers, so no sum depends on its order. Every move that is
// applied improves the objective, so no vertex oscillates.
package multilevel

import (
	"cmp"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// A Method is an objective and a way to improve it.
type Method int

// The methods.
const (
	Leiden Method = iota
	Louvain
	Propagation
	Hybrid
	Infomap
)

func (m Method) refines() bool { return m == Leiden || m == Infomap }

// Options are all that the result depends on, besides the graph.
type Options struct {
	Method     Method
	Resolution float64
	Iterations int // the most climbs from the input to the top level, or 0 for the method's own
	Seed       uint64
}

const (
	// maxLevels ends a climb in which the graph hardly shrinks.
	maxLevels = 64
	// maxIterations is where the methods that refine stop, if they still gain.
	maxIterations = 10
	// A level ends when a lap gains less than lapTolerance, in the units that run defines.
	// What a level leaves undone, the next one or the next climb does for less.
	lapTolerance = 3e-3
	// The iterations end when a climb gains less than climbTolerance.
	climbTolerance = 1e-3
)

// Detect sets labels, which has an element for each vertex of s, to a partition.
// Labels are below the number of vertices. It needs LeastMemory of free memory, and
// uses all that there is. The store may be one of lists alone.
func Detect(j *job.Job, s *store.Store, opts Options, labels []uint32) error {
	if cluster, ok := j.Cluster.(Cluster); ok && s.Shape().Edges > 0 {
		return cluster.Lead(j, s, opts, func(d Decider) error { return DetectWith(j, s, opts, labels, d) })
	}
	return DetectWith(j, s, opts, labels, Local{})
}

// DetectWith is Detect with the given decider.
func DetectWith(j *job.Job, s *store.Store, opts Options, labels []uint32, decider Decider) (err error) {
	shape := s.Shape()
	e := &engine{
		job:     j,
		arena:   j.Arena("finding communities"),
		decider: decider,
		seed:    hashes.Mix(opts.Seed),
		volume:  2 * shape.Edges,
		top:     labels,
	}
	defer e.arena.Free()
	for v := range labels {
		labels[v] = uint32(v)
	}
	if shape.Edges == 0 {
		return nil
	}
	if err := e.allocate(shape, opts.Method); err != nil {
		return err
	}
	if e.root, err = e.load(s); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, e.root.close()) }()
	j.Phase("communities", "edges", 0)
	return e.run(opts)
}

// A climb says how to go once from the input up to the top level.
type climb struct {
	first, rest objective // at the input, and above it
	refine      bool
	levels      int
	enough      float64 // the gain of a lap that ends a level
	fresh       bool    // no partition has been found yet
}

// run climbs as often as the method asks for, and leaves the partition in e.top.
func (e *engine) run(opts Options) error {
	// A unit is the gain that raises modularity by 1, or saves ten bits: the usual
	// sizes of the two objectives.
	o := objective{resolution: opts.Resolution}
	unit := float64(e.volume / 2)
	if opts.Method == Infomap {
		o = objective{flow: true}
		unit = float64(10 * e.volume)
	}
	c := climb{
		first:  o,
		rest:   o,
		refine: opts.Method.refines(),
		levels: maxLevels,
		enough: unit * lapTolerance,
		fresh:  true,
	}
	iterations := cmp.Or(opts.Iterations, 1)
	switch opts.Method {
	case Propagation:
		c.first = objective{}
		c.levels = 1
		c.enough = 0
		iterations = 1
	case Hybrid:
		c.first = objective{}
	case Leiden, Infomap:
		iterations = cmp.Or(opts.Iterations, maxIterations)
	}
	for range iterations {
		gain, err := e.climb(c)
		if err != nil {
			return err
		}
		c.first, c.fresh = o, false
		if opts.Iterations == 0 && gain < unit*climbTolerance {
			break
		}
	}
	switch {
	case opts.Method == Louvain || opts.Method == Hybrid:
		// Some vertices were carried along into a community that does not suit them.
		c.levels = 1
	case opts.Method == Infomap && e.worseThanOne():
		// In a graph without structure, moves end in a partition that codes worse than
		// none. Merging all that is connected gives the components instead.
		c = climb{levels: maxLevels}
	default:
		return nil
	}
	_, err := e.climb(c)
	return err
}

// worseThanOne reports whether the map equation is lower for one community than for
// those of the state.
func (e *engine) worseThanOne() bool {
	bits := e.logs.xlogx(e.allCuts)
	for c, volume := range e.volumes[:e.graph.vertices] {
		bits += e.logs.moduleBits(volume, e.cuts[c])
	}
	return e.allCuts > 0 && bits > e.logs.xlogx(e.volume)
}

// climb improves the partition in e.top, and returns the gain.
func (e *engine) climb(c climb) (total float64, err error) {
	g := e.root
	o := c.first
	singletons := c.fresh
	defer func() {
		if g != nil && g != e.root {
			err = cmp.Or(err, g.close())
		}
	}()
	copy(e.labels, e.top)
	for level := 1; ; level++ {
		labels := e.labels[:g.vertices]
		if err := e.cutBlocks(g); err != nil {
			return 0, err
		}
		if !singletons {
			e.anchor(labels)
		}
		if err := e.reset(o, singletons); err != nil {
			return 0, err
		}
		gain, err := e.improve(c.enough, singletons)
		if err != nil {
			return 0, err
		}
		total += gain
		refined := c.refine && e.communities() < g.vertices
		if refined {
			if err := e.refine(o); err != nil {
				return 0, err
			}
			// Where no two vertices gain by merging, modularity is highest with all apart.
			// The map equation can still prefer their community.
			if o.flow && e.communities() == g.vertices {
				copy(labels, e.coarse)
				refined = false
			}
		}
		n := e.renumber(labels)
		if level == 1 {
			copy(e.top, labels)
		} else {
			for v, at := range e.top {
				e.top[v] = labels[at]
			}
		}
		nothingMerged := n == g.vertices
		if nothingMerged && o == c.rest || level == c.levels {
			return total, e.reset(o, false)
		}
		if g, err = e.ascend(n); err != nil {
			return 0, err
		}
		o, singletons = c.rest, !refined
		if refined {
			// Each part starts the next level in the community that it was split from. No
			// part has a higher number than its vertices, so this can be done in place.
			for v, part := range labels {
				e.coarse[part] = e.coarse[v]
			}
			copy(labels, e.coarse[:n])
		}
	}
}

// ascend returns the next level, and closes the one in hand unless it is the input.
func (e *engine) ascend(n int) (*graph, error) {
	next, err := e.contract(n)
	if e.graph != e.root {
		err = cmp.Or(err, e.graph.close())
	}
	return next, err // After an error, the caller closes any graph that it gets.
}

// communities counts the communities of the state, each vertex without an edge as one.
func (e *engine) communities() (n int) {
	seen := e.due.upTo(e.graph.vertices) // No batch is in hand, so the set is free.
	defer clear(seen)
	for _, label := range e.labels[:e.graph.vertices] {
		if !seen.has(label) {
			seen.add(label)
			n++
		}
	}
	return n
}

// anchor labels each community by its first vertex.
func (e *engine) anchor(labels []uint32) {
	first := e.idleArray()
	for v := len(labels) - 1; v >= 0; v-- {
		first[labels[v]] = uint32(v)
	}
	for v, label := range labels {
		labels[v] = first[label]
	}
}

// renumber labels the communities from 0 in the order of their first vertices, and
// returns how many there are.
func (e *engine) renumber(labels []uint32) (n int) {
	numbers := e.idleArray()[:len(labels)] // each label's number plus 1
	clear(numbers)
	for v, label := range labels {
		if numbers[label] == 0 {
			n++
			numbers[label] = uint32(n)
		}
		labels[v] = numbers[label] - 1
	}
	return n
}
