package table

import (
	"math"
	"strconv"

	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// numberBytes is room for any number and its separator.
const numberBytes = 32

// Rows collects the rows of one goroutine, and passes them on whole. A row is
// some cells and then End. Once a write has failed, every call that returns an
// error returns that one.
type Rows struct {
	writer    *Writer
	typed     bool // buf holds the cells of a Parquet table, and not text
	separator byte
	buf       []byte // each cell is followed by the separator, until its row ends
	whole     int    // the bytes of buf that are whole rows
	id        []byte // an id before quoting
	idKind    ident.Kind
	prefix    []byte // the cells that a run of rows starts with
	// Most floats are ratios of small counts, so the latest are kept as printed, by a
	// hash of their bits.
	floats *[256]number

	_ [64]byte // keeps the Rows of two goroutines off one cache line
}

// need makes room for n more bytes.
func (r *Rows) need(n int) {
	if cap(r.buf)-len(r.buf) < n {
		r.makeRoom(n)
	}
}

func (r *Rows) makeRoom(n int) {
	r.send()
	if cap(r.buf)-len(r.buf) < n { // a row that is longer than the buffer
		r.buf = append(make([]byte, 0, len(r.buf)+n+numberBytes), r.buf...)
	}
}

func (r *Rows) send() {
	if r.whole > 0 {
		r.buf = r.writer.send(r.buf, r.whole)
		r.whole = 0
	}
}

// Flush passes on the rows that have ended. Commit does so too.
func (r *Rows) Flush() error {
	r.send()
	return r.writer.err()
}

// Text adds a cell of text, or an id in its printed form, quoted if need be.
func (r *Rows) Text(text []byte) {
	if r.typed {
		r.textCell(text)
		return
	}
	r.need(2*len(text) + 4)
	r.buf = append(quoting.Append(r.buf, text, r.separator), r.separator)
}

// Inline adds an id of a kind that is inline.
func (r *Rows) Inline(kind ident.Kind, id int64) {
	if r.typed {
		r.numberCell(integerCell(kind), uint64(id))
		return
	}
	r.need(numberBytes)
	r.buf = append(ident.AppendInline(r.buf, kind, id), r.separator)
}

// SetIDKind says what all ids of the graph are, which decides the type of their column.
func (r *Rows) SetIDKind(kind ident.Kind) { r.idKind = kind }

// ID adds an id.
func (r *Rows) ID(id ident.ID) {
	if kind := max(r.idKind, id.Kind()); kind.Inline() {
		r.Inline(kind, id.Bits())
		return
	}
	r.id = id.Append(r.id[:0])
	r.Text(r.id)
}

// Int adds an integer.
func (r *Rows) Int(n int64) { r.Inline(ident.Signed, n) }

// Float adds the fewest digits that read back as x. Only a very small or very
// large number gets an exponent.
func (r *Rows) Float(x float64) {
	if r.typed {
		r.numberCell(floatCell, math.Float64bits(x))
		return
	}
	if r.floats == nil {
		r.floats = new([256]number)
	}
	bits := math.Float64bits(x)
	n := &r.floats[bits*0x9e3779b97f4a7c15>>56]
	if n.len == 0 || n.id != int64(bits) {
		form := byte('f')
		if size := math.Abs(x); size != 0 && (size < 1e-5 || size >= 1e21) {
			form = 'e'
		}
		n.id = int64(bits)
		n.len = len(append(strconv.AppendFloat(n.text[:0], x, form, -1, 64), r.separator))
	}
	r.need(numberBytes)
	r.buf = n.appendTo(r.buf)
}

// End ends a row of at least one cell.
func (r *Rows) End() error {
	if r.typed {
		r.whole = len(r.buf)
	} else if len(r.buf) > r.whole {
		r.buf[len(r.buf)-1] = '\n'
		r.whole = len(r.buf)
	}
	return r.writer.err()
}

// AddTriangles adds a row for each triangle. If kind is not inline, appendID
// prints an id; otherwise it may be nil.
func (r *Rows) AddTriangles(triangles [][3]int64, kind ident.Kind, appendID func(dst []byte, id int64) []byte) error {
	if r.typed {
		for i := range triangles {
			r.idCells(triangles[i][:], kind, appendID)
		}
		return r.writer.err()
	}
	if kind.Inline() {
		r.addInlineTriangles(triangles, kind)
		return r.writer.err()
	}
	for i, t := range triangles {
		if i == 0 || t[0] != triangles[i-1][0] || t[1] != triangles[i-1][1] {
			r.setPrefix(t[:2], appendID)
		}
		r.addAfterPrefix(t[2], appendID)
	}
	return r.writer.err()
}

// AddEdges is AddTriangles for the edges (us[i], vs[i]).
func (r *Rows) AddEdges(us, vs []int64, kind ident.Kind, appendID func(dst []byte, id int64) []byte) error {
	if r.typed {
		for i, v := range vs {
			r.idCells([]int64{us[i], v}, kind, appendID)
		}
		return r.writer.err()
	}
	if kind.Inline() {
		r.addInlineEdges(us, vs, kind)
		return r.writer.err()
	}
	for i, v := range vs {
		if i == 0 || us[i] != us[i-1] {
			r.setPrefix(us[i:i+1], appendID)
		}
		r.addAfterPrefix(v, appendID)
	}
	return r.writer.err()
}

func (r *Rows) setPrefix(ids []int64, appendID func([]byte, int64) []byte) {
	r.prefix = r.prefix[:0]
	for _, id := range ids {
		r.id = appendID(r.id[:0], id)
		r.prefix = append(quoting.Append(r.prefix, r.id, r.separator), r.separator)
	}
}

func (r *Rows) addAfterPrefix(id int64, appendID func([]byte, int64) []byte) {
	r.id = appendID(r.id[:0], id)
	r.need(len(r.prefix) + 2*len(r.id) + 4)
	r.buf = append(r.buf, r.prefix...)
	r.buf = append(quoting.Append(r.buf, r.id, r.separator), '\n')
	r.whole = len(r.buf)
}
