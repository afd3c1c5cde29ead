package pass

import (
	"errors"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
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

// pivotChunk is about how many words of pivots' records are read at once.
const pivotChunk = 4 << 10

// schedulePieces is newSchedule for a pass over pieces.
func schedulePieces(j *job.Job, opts Options, g goal) (*schedule, error) {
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
	l := &layout{shape: shape, goal: g, inPieces: true}
	hubs := ps.Hubs
	if ps.Pivots.First >= hubs {
		hubs = 0
	}
	if err := l.divide(j, nil, hubs, ps.HubEnds); err != nil {
		return nil, err
	}
	// A window need be no larger than one that surely holds all pivots.
	vertices := ps.Pivots.End - ps.Pivots.First
	edges := min(uint64(shape.Edges), uint64(vertices)*uint64(shape.MaxList))
	hubBytes := l.hubBytes(ps.Pivots.First, ps.Pivots.End)
	l.windowBytes = min(l.windowBytes, hubBytes+l.windowSize(verticesShare*vertices+1, int64(edges)+shape.MaxList))
	return &schedule{job: j, pieces: ps, layout: l, method: Rescan}, nil
}

// withPiece opens a piece, as a stream of checked records.
func (p *pass) withPiece(piece Piece, use func(*recordStream) error) error {
	r, err := piece.Open()
	if err != nil {
		return err
	}
	ended := false
	s := &recordStream{
		format: recordFormat{vertex: true, wide: p.schedule.pieces.Numbered}, maxList: p.layout.shape.MaxList,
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
func (p *pass) checkRecords(words []uint32, f recordFormat, rest *Piece) error {
	for header := f.header(); len(words) > 0; {
		v, list := words[0], words[header:][:words[1]]
		switch {
		case int64(v) < rest.First || int64(v) >= rest.End:
			return fmt.Errorf("%w: vertex %d is out of order or out of range", ErrBadPiece, v)
		case !ascendsBelow(list, v):
			return fmt.Errorf("%w: the list of vertex %d is out of order or out of range", ErrBadPiece, v)
		case f.wide && uint64(wideTag(words, header)) > uint64(p.layout.shape.Edges)-uint64(len(list)):
			return fmt.Errorf("%w: the edges of vertex %d are out of range", ErrBadPiece, v)
		}
		rest.First = int64(v) + 1
		words = words[header+len(list):]
	}
	return nil
}

// ascendsBelow reports whether a list strictly ascends, and stays below end.
func ascendsBelow(list []uint32, end uint32) bool {
	least := int64(0) // that the next entry may be
	for _, w := range list {
		if int64(w) < least {
			return false
		}
		least = int64(w) + 1
	}
	return least <= int64(end)
}

// A pivotReader gives the records of a piece one at a time.
type pivotReader struct {
	stream     *recordStream
	buf, words []uint32 // words is what is left of buf
}

// peek returns the next record whose list is not empty, or nil at the end.
func (r *pivotReader) peek() (record []uint32, err error) {
	for {
		if len(r.words) == 0 {
			if r.words, err = r.stream.next(r.buf, pivotChunk); err != nil || len(r.words) == 0 {
				return nil, err
			}
		}
		if length := int(r.words[1]); length > 0 {
			return r.words[:r.stream.format.header()+length], nil
		}
		r.words = r.words[r.stream.format.header():]
	}
}

// readPieces fills windows from the piece of pivots, and reads the piece of cones again
// for each.
func (p *pass) readPieces() error {
	ps := p.schedule.pieces
	return p.withPiece(ps.Pivots, func(s *recordStream) error {
		pivots := &pivotReader{stream: s, buf: p.pivotBuffer}
		for {
			if loaded, err := p.loadRecords(pivots); !loaded || err != nil {
				return err
			}
			if p.window.span.first >= ps.Cones.End {
				// No cone lies above these pivots, but the rest of the piece is still checked.
				continue
			}
			err := p.withPiece(ps.Cones, func(cones *recordStream) error {
				return p.eachWorker(func(w *worker) error { return w.cones.fromStreams([]*recordStream{cones}, 0, w.intersect) })
			})
			if err != nil {
				return err
			}
			if err := p.closeWindow(); err != nil {
				return err
			}
		}
	})
}

// How long the next pivots' lists are is not known ahead, so the arrays by vertex get up
// to a third of a window, and those by edge the rest.
const verticesShare = 3

// loadRecords fills the window with the next pivots, unless there are none.
func (p *pass) loadRecords(r *pivotReader) (loaded bool, err error) {
	record, err := r.peek()
	if record == nil {
		return false, err
	}
	w, l := &p.window, p.layout
	first := int64(record[0])
	bytes := 8*int64(len(p.memory)) - l.hubBytes(first, p.schedule.pieces.Pivots.End)
	perVertex, perEdge := l.windowCosts()
	spare := bytes - l.windowSize(1, l.shape.MaxList)
	vertices := min(p.schedule.pieces.Pivots.End-first, 1+spare/verticesShare/perVertex)
	edges := (bytes - l.windowSize(vertices, 0)) / perEdge
	edges -= edges % 2 // An odd number would be rounded up, and might not fit.
	w.carve(l, p.memory, first, vertices, edges)
	w.adj = w.adj[:0]
	w.bounds = append(w.bounds[:0], 0)
	for header := r.stream.format.header(); record != nil; record, err = r.peek() {
		i, list := int64(record[0])-first, record[header:]
		if i >= vertices || int64(len(w.adj)+len(list)) > edges {
			break
		}
		// Vertices without a record get empty lists.
		for int64(len(w.bounds)) <= i {
			w.bounds = append(w.bounds, uint32(len(w.adj)))
		}
		w.adj = append(w.adj, list...)
		w.bounds = append(w.bounds, uint32(len(w.adj)))
		if p.layout.goal == byEdge {
			w.firstEdges[i] = wideTag(record, header)
		}
		r.words = r.words[len(record):]
	}
	w.span = span{first: first, end: first + int64(len(w.bounds)) - 1}
	if p.layout.goal == byEdge {
		w.counts = w.counts[:len(w.adj)]
		clear(w.counts)
	}
	if err != nil {
		return false, err
	}
	return true, p.prepareHubs()
}
