package table

import (
	"encoding/binary"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// A number is an inline id and its separator, in an array that is copied whole:
// that takes a few moves, where a copy of its exact length takes a call.
type number struct {
	text [numberBytes]byte
	len  int
	id   int64
}

func (n *number) set(kind ident.Kind, id int64, separator byte) {
	n.id = id
	n.len = len(append(ident.AppendInline(n.text[:0], kind, id), separator))
}

func (n *number) appendTo(buf []byte) []byte {
	*(*[numberBytes]byte)(buf[len(buf):cap(buf)]) = n.text
	return buf[:len(buf)+n.len]
}

// room is need for a loop that keeps a buffer of whole rows in registers.
func (r *Rows) room(buf []byte, n int) []byte {
	r.buf = buf
	r.whole = len(buf)
	r.makeRoom(n)
	return r.buf
}

func (r *Rows) addInlineTriangles(triangles [][3]int64, kind ident.Kind) {
	var u, v number
	u.set(kind, 0, r.separator)
	v.set(kind, 0, r.separator)
	buf := r.buf
	for len(triangles) > 0 {
		if cap(buf)-len(buf) < 3*numberBytes {
			buf = r.room(buf, 3*numberBytes)
		}
		t := &triangles[0]
		if isShort(t) {
			buf, triangles = appendShortTriangles(buf, triangles, r.separator)
			continue
		}
		if t[0] != u.id {
			u.set(kind, t[0], r.separator)
		}
		if t[1] != v.id {
			v.set(kind, t[1], r.separator)
		}
		buf = append(ident.AppendInline(v.appendTo(u.appendTo(buf)), kind, t[2]), '\n')
		triangles = triangles[1:]
	}
	r.buf = buf
	r.whole = len(buf)
}

func (r *Rows) addInlineEdges(us, vs []int64, kind ident.Kind) {
	var u number
	u.set(kind, 0, r.separator)
	buf := r.buf
	for i, v := range vs {
		if us[i] != u.id {
			u.set(kind, us[i], r.separator)
		}
		if cap(buf)-len(buf) < 2*numberBytes {
			buf = r.room(buf, 2*numberBytes)
		}
		buf = append(ident.AppendInline(u.appendTo(buf), kind, v), '\n')
	}
	r.buf = buf
	r.whole = len(buf)
}

// fourDigits holds the digits of each number, one in each byte, the first lowest.
var fourDigits [1e4]uint32

func init() {
	for i := range uint32(len(fourDigits)) {
		fourDigits[i] = i/1000 | i/100%10<<8 | i/10%10<<16 | i%10<<24
	}
}

func isShort(t *[3]int64) bool { return max(uint64(t[0]), uint64(t[1]), uint64(t[2])) < 1e8 }

// appendShortTriangles appends rows for as long as there is room and their ids
// have at most eight digits, and returns the triangles that are left. Such ids
// cost less to print again than a mispredicted test of whether they have changed.
func appendShortTriangles(buf []byte, triangles [][3]int64, separator byte) ([]byte, [][3]int64) {
	at, buf := len(buf), buf[:cap(buf)]
	for len(triangles) > 0 && len(buf)-at >= 3*numberBytes && isShort(&triangles[0]) {
		t, row := &triangles[0], (*[3 * numberBytes]byte)(buf[at:])
		n := putShort(row, 0, uint32(t[0]))
		row[n&31] = separator
		n = putShort(row, n+1, uint32(t[1]))
		row[n&31] = separator
		n = putShort(row, n+1, uint32(t[2]))
		row[n&31] = '\n'
		at += n + 1
		triangles = triangles[1:]
	}
	return buf[:at], triangles
}

// putShort prints id, which is below 1e8, at row[at], and returns where it ends.
func putShort(row *[3 * numberBytes]byte, at int, id uint32) int {
	digits := uint64(fourDigits[id/1e4]) | uint64(fourDigits[id%1e4])<<32
	zeros := bits.TrailingZeros64(digits|1<<56) & 56
	binary.LittleEndian.PutUint64(row[at&31:], digits>>zeros|0x3030303030303030)
	return at + 8 - zeros>>3
}
