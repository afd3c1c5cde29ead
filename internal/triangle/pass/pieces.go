package pass

import (
	"errors"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// Pieces is parts of a graph, for a pass without a store. The pass finds the
// triangles u > v > w whose u has a record in Cones that holds v and w, and whose v
// has a record in Pivots that holds w.
type Pieces struct {
	Shape         store.Shape // of the whole graph
	Hubs, HubEnds int64       // from CountHubs
	Numbered      bool        // records hold edge numbers, which crediting Edges needs

	// A record of Pivots is a vertex's whole list, and one of Cones a list or a
	// prefix of one. Pivots is opened once, and Cones once for each window.
	Pivots, Cones Piece
}

// A Piece is a stream of records, in little-endian 32-bit words:
//
//	vertex, length, [if Numbered: the first entry's edge number, low and high word,] entries...
//
// Its vertices ascend, from First up to End, and any may be left out.
type Piece struct {
	First, End int64
	Open       func() (io.ReadCloser, error)
}

// ErrBadPiece is matched by the error for a piece whose bytes cannot be right.
var ErrBadPiece = errors.New("a piece of the graph is damaged")

// pivotWords is the buffer through which pivots' records reach the window.
func (l *layout) pivotWords() int { return pivotChunk + int(l.shape.MaxList) + maxHeader }

const pivotChunk = 4 << 10

func planPieces(j *job.Job, opts Options, g goal) (*plan, error) {
	ps := opts.Pieces
	shape := ps.Shape
	within := func(low, high, most int64) bool { return 0 <= low && low <= high && high <= most }
	switch {
	case opts.Pivots != nil || g == listing:
		return nil, errors.New("pieces of a graph have no range of pivots and no ids")
	case g == byEdge && !ps.Numbered:
		return nil, errors.New("crediting edges needs pieces with edge numbers")
	case !within(shape.MaxList, shape.Vertices, store.MaxVertices) || !within(shape.MaxList, shape.Edges, 1<<56) ||
		!within(ps.Hubs, shape.Vertices, store.MaxVertices) || ps.Hubs > maxHubs ||
		!within(ps.Pivots.First, ps.Pivots.End, shape.Vertices) || !within(ps.Cones.First, ps.Cones.End, shape.Vertices):
		return nil, fmt.Errorf("%w: its sizes describe no graph", ErrBadPiece)
	}
	p := &plan{layout: &layout{shape: shape, goal: g, inPieces: true}, job: j, pieces: ps, method: Rescan}
	hubs := ps.Hubs
	if ps.Pivots.First >= hubs {
		hubs = 0
	}
	if err := p.divide(j, hubs, ps.HubEnds); err != nil {
		return nil, err
	}
	vertices := ps.Pivots.End - ps.Pivots.First
	edges := min(uint64(shape.Edges), uint64(vertices)*uint64(shape.MaxList))
	p.windowBytes = min(p.windowBytes, p.slabBytes(3*vertices+1, int64(edges)+shape.MaxList))
	return p, nil
}

// withPiece opens a piece, as a source of checked records.
func (p *plan) withPiece(piece Piece, use func(*source) error) error {
	r, err := piece.Open()
	if err != nil {
		return err
	}
	ended := false
	s := &source{
		format: format{vertex: true, wide: p.pieces.Numbered}, maxList: p.shape.MaxList,
		broken: fmt.Errorf("%w: a list is too long or cut short", ErrBadPiece),
		// Unlike io.ReadFull, this tells the end of the stream from a reader's own
		// io.ErrUnexpectedEOF.
		fill: func(buf []byte) (n int, err error) {
			for got := 0; n < len(buf) && !ended && err == nil; n += got {
				if err := p.job.Err(); err != nil {
					return n, err
				}
				if got, err = r.Read(buf[n:]); err == io.EOF {
					ended, err = true, nil
				}
			}
			return n, err
		},
	}
	s.check = func(words []uint32) error { return p.checkRecords(words, s.format, &piece) }
	err = use(s)
	closeErr := r.Close()
	if err == nil {
		return closeErr
	}
	return err
}

// checkRecords checks whole records, and moves the start of rest past them.
func (p *plan) checkRecords(words []uint32, f format, rest *Piece) error {
	for header := f.header(); len(words) > 0; {
		v, list := words[0], words[header:][:words[1]]
		switch {
		case int64(v) < rest.First || int64(v) >= rest.End:
			return fmt.Errorf("%w: vertex %d is out of order or out of range", ErrBadPiece, v)
		case !ascendsBelow(list, v):
			return fmt.Errorf("%w: the list of vertex %d is out of order or out of range", ErrBadPiece, v)
		case f.wide && uint64(wideTag(words, header)) > uint64(p.shape.Edges)-uint64(len(list)):
			return fmt.Errorf("%w: the edges of vertex %d are out of range", ErrBadPiece, v)
		}
		rest.First, words = int64(v)+1, words[header+len(list):]
	}
	return nil
}

func ascendsBelow(list []uint32, end uint32) bool {
	previous := int64(-1)
	for _, w := range list {
		if int64(w) <= previous {
			return false
		}
		previous = int64(w)
	}
	return previous < int64(end)
}

// A pivotReader gives the records of a piece one at a time.
type pivotReader struct {
	*source
	buf, words []uint32 // words is what is left of buf
}

// peek returns the next record whose list is not empty, or nil at the end.
func (r *pivotReader) peek() (record []uint32, err error) {
	for {
		if len(r.words) == 0 {
			if r.words, err = r.next(r.buf, pivotChunk); err != nil || len(r.words) == 0 {
				return nil, err
			}
		}
		if length := int(r.words[1]); length > 0 {
			return r.words[:r.header()+length], nil
		}
		r.words = r.words[r.header():]
	}
}

func (p *pass) sweepPieces(a *job.Arena) error {
	buf := job.Make[uint32](a, p.pivotWords())
	if err := a.Err(); err != nil {
		return err
	}
	return p.withPiece(p.pieces.Pivots, func(s *source) error {
		for pivots := (&pivotReader{source: s, buf: buf}); ; {
			if loaded, err := p.loadRecords(pivots); !loaded || err != nil {
				return err
			}
			if p.window.first >= p.pieces.Cones.End {
				continue // which still checks the rest
			}
			err := p.withPiece(p.pieces.Cones, func(cones *source) error {
				return p.job.Parallel(p.workers, func(i int) error {
					return p.team[i].cones.fromSources([]*source{cones}, 0, p.team[i].intersect)
				})
			})
			if err == nil {
				err = p.closeWindow()
			}
			if err != nil {
				return err
			}
		}
	})
}

// loadRecords fills the window with the next pivots, unless there are none. How
// long their lists are is not known ahead, so vertices get up to a third of the room.
func (p *pass) loadRecords(r *pivotReader) (loaded bool, err error) {
	record, err := r.peek()
	if record == nil {
		return false, err
	}
	w := &p.window
	slab := p.slab
	first := int64(record[0])
	perVertex, perEdge := p.windowCosts()
	spare := 8*int64(len(slab)) - p.slabBytes(1, p.shape.MaxList)
	vertices := min(p.pieces.Pivots.End-first, 1+spare/3/perVertex)
	edges := (8*int64(len(slab)) - p.slabBytes(vertices, 0)) / perEdge
	w.bounds = append(carve[uint32](&slab, vertices+1)[:0], 0)
	if p.goal == byEdge {
		w.firstEdges = carve[int64](&slab, vertices)
	}
	w.adj = carve[uint32](&slab, edges+kernel.Pad)[:0]
	for header := r.header(); record != nil; record, err = r.peek() {
		i, list := int64(record[0])-first, record[header:]
		if i >= vertices || int64(len(w.adj)+len(list)) > edges {
			break
		}
		for int64(len(w.bounds)) <= i {
			w.bounds = append(w.bounds, uint32(len(w.adj)))
		}
		w.adj = append(w.adj, list...)
		w.bounds = append(w.bounds, uint32(len(w.adj)))
		if p.goal == byEdge {
			w.firstEdges[i] = wideTag(record, header)
		}
		r.words = r.words[len(record):]
	}
	w.span = span{first: first, end: first + int64(len(w.bounds)) - 1}
	if p.goal == byEdge {
		w.clearCounts(&slab)
	}
	return true, err
}
