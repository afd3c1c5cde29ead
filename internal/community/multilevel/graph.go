package multilevel

import (
	"cmp"
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A header says where the list of a vertex lies, and how heavy the vertex is.
type header struct {
	start  int64 // the first word of its list
	volume int64 // the sum of the degrees of the input's vertices that it stands for
	arcs   int64
}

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
	headers  *array.Array[header]
	words    *array.Array[uint32]
}

// newGraph returns an aggregated graph with room for the given arcs. As much of it is in
// memory as the given bytes allow, the headers first.
func newGraph(j *job.Job, vertices int, arcs, bytes int64) (g *graph, err error) {
	g = &graph{vertices: vertices, stride: 2}
	if g.headers, err = array.New[header](j, int64(vertices), bytes); err != nil {
		return nil, err
	}
	if g.words, err = array.New[uint32](j, arcs*g.stride, bytes-headerBytes(vertices)); err != nil {
		return nil, cmp.Or(err, g.headers.Close())
	}
	return g, nil
}

// headerBytes returns the memory that holds the headers of a graph.
func headerBytes(vertices int) int64 { return int64(vertices) * int64(raw.Size[header]()) }

// held reports whether the whole graph is in memory.
func (g *graph) held() bool { return !g.headers.Spilled() && !g.words.Spilled() }

func (g *graph) close() error { return cmp.Or(g.headers.Close(), g.words.Close()) }

// A reader reads a graph for one goroutine, fastest when the vertices ascend. After
// a failure it gives empty lists, so that err need be checked only now and then.
type reader struct {
	headers array.Cursor[header]
	words   array.Cursor[uint32]
	stride  int64
	ahead   int64
}

// open moves the reader to a graph. Ahead is the cost, as schedule.go counts it, of the
// consecutive vertices that are likely to be wanted from any one on.
func (r *reader) open(g *graph, ahead int64) {
	r.headers.Open(g.headers)
	r.headers.Ahead = ahead/proposalWords + 1
	r.words.Open(g.words)
	r.stride = g.stride
	r.ahead = ahead
}

func (r *reader) err() error { return cmp.Or(r.headers.Err(), r.words.Err()) }

func (r *reader) header(v uint32) header { return r.headers.At(int64(v)) }

// pieceArcs is the most arcs that next returns.
const pieceArcs = 512

// next takes some arcs off the front of a list that is not empty. Lists come in
// pieces so that no buffer grows with the degree of a hub.
func (r *reader) next(list *header) []uint32 {
	arcs := min(list.arcs, pieceArcs)
	words := arcs * r.stride
	piece := r.words.Peek(list.start, words)
	if piece == nil {
		r.words.Ahead = max(list.arcs, r.ahead) * r.stride
		piece = r.words.View(list.start, words)
	}
	list.start += words
	list.arcs -= arcs
	if r.words.Err() != nil {
		return nil
	}
	return piece
}

// weight returns the weight of the arc at word i of a piece.
func (r *reader) weight(piece []uint32, i int) int64 {
	if r.stride == 1 {
		return 1
	}
	return int64(piece[i+1])
}

// outer returns the weight of all arcs of a vertex.
func (r *reader) outer(list header) (total int64) {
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

// maxWeight is the most that one arc carries.
const maxWeight = math.MaxUint32

// A writer writes the lists of consecutive vertices for one goroutine. Several
// fill one graph, each taking room from its tail a buffer at a time.
type writer struct {
	graph   *graph
	tail    *atomic.Int64
	at, end int64 // the room that it has taken and not used
	first   int64 // the vertex of headers[0]
	headers []header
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

// endList closes the list of the next vertex.
func (w *writer) endList(volume int64) {
	// Until flush, a start counts from the buffer. It is negative for a list that was
	// too long for the buffer, and has been written in part.
	start := int64(len(w.words)) - w.arcs*w.graph.stride
	w.headers = append(w.headers, header{start: start, volume: volume, arcs: w.arcs})
	w.total += w.arcs
	w.arcs = 0
	if start < 0 || len(w.headers) == cap(w.headers) {
		w.flush()
	}
}

// flush writes the buffers to the graph.
func (w *writer) flush() {
	n := int64(len(w.words))
	if w.at+n > w.end {
		w.end = w.tail.Add(n)
		w.at = w.end - n
	}
	for i := range w.headers {
		w.headers[i].start += w.at
	}
	if w.err == nil {
		w.err = cmp.Or(w.graph.words.Write(w.words, w.at), w.graph.headers.Write(w.headers, w.first))
	}
	w.at += n
	w.first += int64(len(w.headers))
	w.headers = w.headers[:0]
	w.words = w.words[:0]
}
