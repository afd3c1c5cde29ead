package delimited

import (
	"encoding/binary"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
)

const ones, highs = 0x0101010101010101, 0x8080808080808080

// scan is the fast path of a table. It takes rows from text[at] on for as long as
// they have the usual width and plain ids, and the batch has room, or only one row
// if a faster path waits. It returns where it stopped and how many rows it took. It
// judges no row to be bad.
func (p *parser) scan(text []byte, at int, once bool) (next, n int, err error) {
	padded := text[:len(text)+8]
	separator := p.separator
	width := p.width
	columns := p.columns
	for ; at < len(text) && p.held < len(p.batch) && (n == 0 || !once); n++ {
		var u, v []byte
		end := at - 1
		for column := range width {
			from := end + 1
			for padded[from] == ' ' {
				from++
			}
			var to int
			if b := padded[from]; b == '"' {
				from++
				if to = stop(padded, from, '"'); padded[to] != '"' {
					return at, n, nil
				}
				end = to + 1
			} else if oddStart[b] && (column == 0 || separator == blanks) || b < ' ' && separator == blanks {
				return at, n, nil
			} else {
				to = stop(padded, from, separator)
				end = to
			}
			if column == columns[0] {
				u = padded[from:to]
			}
			if column == columns[1] {
				v = padded[from:to]
			}
			if column < width-1 && padded[end] != separator {
				return at, n, nil
			}
		}
		for padded[end] == ' ' {
			end++
		}
		if b := padded[end]; b == '\r' && end+1 < len(text) && padded[end+1] == '\n' {
			end++
		} else if b != '\n' && b != '\r' {
			break
		}
		if len(u) == 0 || len(v) == 0 {
			break
		}

		if p.numeric {
			if x, ok := ident.Small(u); ok {
				if y, ok := ident.Small(v); ok {
					p.batch[p.held] = x<<32 | y
					p.held++
					at = end + 1
					continue
				}
			}
			if max(len(u), len(v)) > maxID || !isInteger(u) || !isInteger(v) {
				break
			}
		} else if !plain(u) || !plain(v) || len(u) == p.nameBytes && p.mayRepeatHeader(u) || !p.validUnicode(text) {
			break
		}
		if err := p.sink.Edge(u, v); err != nil {
			return 0, 0, err
		}
		at = end + 1
	}
	return at, n, nil
}

// stretchPause is how many bytes scanStretches leaves to the other paths after a row that it
// cannot take, so that a table with many such rows is not searched again and again.
const stretchPause = 8 << 10

// scanStretches is a faster scan for text ids in rows with no quotes and no padding.
func (p *parser) scanStretches(text []byte, at int) (next, n int, err error) {
	var room reading.Starts
	separator, width := p.separator, p.width
	first, second := p.columns[0], p.columns[1]
	for {
		stretch := text[at:]
		starts := room.FindCells(stretch, separator)
		// A row needs a start for each cell, and up to two for its line end.
		if len(starts) < width+2 {
			return at, n, nil
		}
		for len(starts) >= width+2 {
			row := starts[:width+2]
			usual := !oddCell[stretch[row[0]]]
			for _, start := range row[1:width] {
				usual = usual && stretch[start-1] == separator && !oddCell[stretch[start]]
			}
			end := width
			if stretch[row[end]-1] == '\r' && row[end+1] == row[end]+1 {
				end++
			}
			u := stretch[row[first] : row[first+1]-1]
			v := stretch[row[second] : row[second+1]-1]
			if !usual || stretch[row[end]-1] != '\n' || len(u) == 0 || len(v) == 0 || !plain(u) || !plain(v) ||
				len(u) == p.nameBytes && p.mayRepeatHeader(u) {
				return at + int(row[0]), n, nil
			}
			if err := p.sink.Edge(u, v); err != nil {
				return 0, 0, err
			}
			n++
			starts = starts[end:]
		}
		at += int(starts[0])
	}
}

// oddCell has the bytes that start a cell which scanStretches leaves alone.
var oddCell = func() [256]bool {
	odd := oddStart
	for b := range ' ' + 1 {
		odd[b] = true
	}
	odd['"'] = true
	return odd
}()

// oddStart has the bytes that may start a comment, a dictionary or a byte order mark.
var oddStart = [256]bool{'#': true, '%': true, '{': true, '\t': true, 0xef: true}

// stop returns the offset of the next byte that is b or may be a line end.
func stop(text []byte, at int, b byte) int {
	for ; ; at += 8 {
		word := binary.LittleEndian.Uint64(text[at:])
		same := word ^ ones*uint64(b)
		// A subtraction sets the high bit of a smaller byte, and disturbs only later ones.
		if found := ((same-ones)&^same | (word-ones*('\r'+1))&^word) & highs; found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
}

// plain reports whether an id needs no trimming, no unguarding and no note.
func plain(id []byte) bool {
	// A no-break space ends in the byte of a space with the high bit set.
	return id[0] != '\'' && id[0] != noBreakSpace[0] && id[len(id)-1]&0x7f != ' ' && len(id) <= maxID && (len(id) > quoting.MissingBytes || !quoting.IsMissing(id))
}

func (p *parser) mayRepeatHeader(u []byte) bool {
	return u[0]|0x20 == p.header[p.columns[0]][0]|0x20
}
