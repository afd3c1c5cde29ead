package multilevel

import (
	"cmp"
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A node is what a graph holds for one vertex.
type node struct {
	start  int64 // the first word of its list
	volume int64 // the sum of the degrees of the input's vertices that it stands for
	arcs   int64
}

const nodeBytes = 24

// A graph is one level: every vertex with all of its neighbours, and no loops.
// Nothing may depend on the order within a list or on where a list lies, because
// both vary with the memory and the threads.
//
// An arc of the input is one word, the neighbour. An arc of an aggregated graph is
// two, the neighbour and a weight; a weight too large for its word is split over
// several arcs.
type graph struct {
	vertices int
	arcs     int64
	stride   int64 // words in an arc
	nodes    *array.Array[node]
	words    *array.Array[uint32]
}

// newGraph returns a graph with room for the given arcs. As much of it is in
// memory as the given bytes allow, the nodes first.
func newGraph(j *job.Job, vertices int, arcs, stride, bytes int64) (g *graph, err error) {
	g = &graph{vertices: vertices, stride: stride}
	if g.nodes, err = array.New[node](j, int64(vertices), bytes); err != nil {
		return nil, err
	}
	if g.words, err = array.New[uint32](j, arcs*stride, bytes-nodeBytes*int64(vertices)); err != nil {
		return nil, cmp.Or(err, g.nodes.Close())
	}
	return g, nil
}

func graphBytes(vertices int, arcs, stride int64) int64 {
	return nodeBytes*int64(vertices) + 4*stride*arcs
}

// held reports whether the whole graph is in memory.
func (g *graph) held() bool {
	return int64(len(g.nodes.Held)) == g.nodes.Len() && int64(len(g.words.Held)) == g.words.Len()
}

func (g *graph) close() error { return cmp.Or(g.nodes.Close(), g.words.Close()) }

// A window shows a part of an array, or all of one that is in memory.
type window[T any] struct {
	array *array.Array[T]
	buf   []T
	shown []T
	first int64
}

func (w *window[T]) open(array *array.Array[T]) {
	w.array = array
	w.shown = array.Held
	w.first = 0
}

// load shows up to n elements from i on. After an error they are zeros.
func (w *window[T]) load(i, n int64) error {
	w.shown, w.first = w.buf[:min(n, int64(len(w.buf)), w.array.Len()-i)], i
	err := w.array.Read(w.shown, i)
	if err != nil {
		clear(w.shown)
	}
	return err
}

// A reader reads a graph for one goroutine, fastest when the vertices ascend. After
// a failure it gives harmless zeros, so that err need be checked only now and then.
type reader struct {
	nodes  window[node]
	words  window[uint32]
	stride int64
	ahead  int64 // the arcs that are likely to be wanted from any one on
	err    error
}

func (r *reader) open(g *graph, ahead int64) {
	r.nodes.open(g.nodes)
	r.words.open(g.words)
	r.stride, r.ahead = g.stride, ahead
}

func (r *reader) node(v uint32) node {
	if uint64(int64(v)-r.nodes.first) >= uint64(len(r.nodes.shown)) {
		r.err = cmp.Or(r.err, r.nodes.load(int64(v), r.ahead/proposalWords+1))
	}
	return r.nodes.shown[int64(v)-r.nodes.first]
}

// pieceArcs is the most arcs that next returns.
const pieceArcs = 512

// next takes some arcs off the front of a list that is not empty. Lists come in
// pieces so that no buffer grows with the degree of a hub.
func (r *reader) next(list *node) []uint32 {
	arcs := min(list.arcs, pieceArcs)
	at, n := list.start-r.words.first, arcs*r.stride
	if at < 0 || at+n > int64(len(r.words.shown)) {
		r.err, at = cmp.Or(r.err, r.words.load(list.start, max(list.arcs, r.ahead)*r.stride)), 0
	}
	list.start, list.arcs = list.start+n, list.arcs-arcs
	return r.words.shown[at : at+n]
}

// weight returns the weight of the arc at word i of a piece.
func (r *reader) weight(piece []uint32, i int) int64 {
	if r.stride == 1 {
		return 1
	}
	return int64(piece[i+1])
}

// outer returns the weight of all arcs of a vertex.
func (r *reader) outer(list node) (total int64) {
	if r.stride == 1 {
		return list.arcs
	}
	for list.arcs > 0 {
		piece := r.next(&list)
		for i := 1; i < len(piece); i += 2 {
			total += int64(piece[i])
		}
	}
	return total
}

// maxWeight is the most that one arc carries. Only tests lower it.
var maxWeight int64 = math.MaxUint32

// A writer writes the lists of consecutive vertices for one goroutine. Several
// fill one graph, each taking room from its tail a buffer at a time.
type writer struct {
	graph   *graph
	tail    *atomic.Int64
	at, end int64 // the room that it has taken and not used
	first   int64 // the vertex of nodes[0]
	nodes   []node
	words   []uint32
	arcs    int64 // in the open list
	total   int64 // in all closed ones
	err     error
}

// reserve takes room for a list of up to the given arcs, if it would not fit the
// buffer. So every list is contiguous.
func (w *writer) reserve(arcs int64) {
	n := arcs * w.graph.stride
	if int64(len(w.words))+n <= int64(cap(w.words)) {
		return
	}
	w.flush()
	if n > int64(cap(w.words)) {
		w.end = w.tail.Add(n)
		w.at = w.end - n
	}
}

// arc adds a neighbour to the open list of an aggregated graph.
func (w *writer) arc(to uint32, weight int64) {
	for ; weight > 0; weight -= maxWeight {
		if len(w.words) == cap(w.words) {
			w.flush()
		}
		w.words = append(w.words, to, uint32(min(weight, maxWeight)))
		w.arcs++
	}
}

// add adds whole arcs to the open list.
func (w *writer) add(words []uint32) {
	w.arcs += int64(len(words)) / w.graph.stride
	for len(words) > 0 {
		if len(w.words) == cap(w.words) {
			w.flush()
		}
		n := min(len(words), cap(w.words)-len(w.words))
		w.words, words = append(w.words, words[:n]...), words[n:]
	}
}

// endList closes the list of the next vertex.
func (w *writer) endList(volume int64) {
	start := int64(len(w.words)) - w.arcs*w.graph.stride // from the buffer, until flush
	w.nodes = append(w.nodes, node{start: start, volume: volume, arcs: w.arcs})
	long := start < 0
	w.total, w.arcs = w.total+w.arcs, 0
	if long || len(w.nodes) == cap(w.nodes) {
		w.flush()
	}
}

func (w *writer) flush() {
	n := int64(len(w.words))
	if w.at+n > w.end {
		w.end = w.tail.Add(n)
		w.at = w.end - n
	}
	for i := range w.nodes {
		w.nodes[i].start += w.at
	}
	if w.err == nil {
		w.err = cmp.Or(w.graph.words.Write(w.words, w.at), w.graph.nodes.Write(w.nodes, w.first))
	}
	w.at, w.first = w.at+n, w.first+int64(len(w.nodes))
	w.nodes, w.words = w.nodes[:0], w.words[:0]
}
