package table

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// In a Parquet table a buffer of rows holds cells, each a cellType and the value
// as Parquet's plain encoding has it: 8 bytes, or a uint32 length and text. The
// buffer becomes one page of each column, so pages are made on all cores.
type cellType byte

const (
	signedCell cellType = iota
	unsignedCell
	floatCell
	textCell
)

const numberCellBytes = 9

var errCells = errors.New("the rows of a Parquet table differ in the number or the types of their cells")

func integerCell(kind ident.Kind) cellType {
	if kind == ident.Unsigned {
		return unsignedCell
	}
	return signedCell
}

func (r *Rows) numberCell(t cellType, bits uint64) {
	r.need(numberCellBytes)
	r.buf = binary.LittleEndian.AppendUint64(append(r.buf, byte(t)), bits)
}

func (r *Rows) textCell(text []byte) {
	r.need(5 + len(text))
	r.buf = append(binary.LittleEndian.AppendUint32(append(r.buf, byte(textCell)), uint32(len(text))), text...)
}

// idCells adds a row of ids.
func (r *Rows) idCells(ids []int64, kind ident.Kind, appendID func([]byte, int64) []byte) {
	if !kind.Inline() {
		for _, id := range ids {
			r.id = appendID(r.id[:0], id)
			r.textCell(r.id)
		}
	} else {
		r.need(len(ids) * numberCellBytes)
		buf, t := r.buf, byte(integerCell(kind))
		for _, id := range ids {
			buf = binary.LittleEndian.AppendUint64(append(buf, t), uint64(id))
		}
		r.buf = buf
	}
	r.whole = len(r.buf)
}

// pageCodecBytes is a pager's values and pages, the packer's output and spare
// buffer, and the tables of Snappy.
const pageCodecBytes = 7 * maxRowBytes

// pageCodec makes pages that are plain and compressed with Snappy, which is the
// one combination that every reader of Parquet knows.
func pageCodec(columns int) *codec {
	return &codec{memory: pageCodecBytes, open: func() (packFunc, error) {
		p := &pager{columns: make([]pagerColumn, columns)}
		return p.pack, nil
	}}
}

// A pager turns cells into pages, each after a pageLabel.
type pager struct {
	columns        []pagerColumn
	values, packed []byte
}

type pagerColumn struct {
	cell     cellType
	size, at int // the bytes of its values, and where in values the next goes
}

// A pageLabel says what the file needs to know of the page that follows it.
type pageLabel struct {
	stored, size, rows uint32 // the sizes include the page's header
	cell               cellType
}

const pageLabelBytes = 13

func (l pageLabel) put(dst []byte) {
	for i, x := range [...]uint32{l.stored, l.size, l.rows} {
		binary.LittleEndian.PutUint32(dst[4*i:], x)
	}
	dst[12] = byte(l.cell)
}

// cutPage splits the first page off labelled pages.
func cutPage(pages []byte) (l pageLabel, page, rest []byte) {
	number := binary.LittleEndian.Uint32
	l = pageLabel{number(pages), number(pages[4:]), number(pages[8:]), cellType(pages[12])}
	pages = pages[pageLabelBytes:]
	return l, pages[:l.stored], pages[l.stored:]
}

func valueBytes(cells []byte) int {
	if cellType(cells[0]) == textCell {
		return 4 + int(binary.LittleEndian.Uint32(cells[1:]))
	}
	return 8
}

func (p *pager) pack(dst, cells []byte) ([]byte, error) {
	if len(cells) == 0 {
		return dst, nil
	}
	rows, err := p.measure(cells)
	if err != nil {
		return nil, err
	}
	p.transpose(cells)
	for _, c := range p.columns {
		values := p.values[c.at-c.size : c.at]
		p.packed = s2.EncodeSnappy(p.packed[:cap(p.packed)], values)
		start := len(dst)
		dst = appendPageHeader(append(dst, make([]byte, pageLabelBytes)...), rows, len(values), len(p.packed), crc32.ChecksumIEEE(p.packed))
		header := len(dst) - start - pageLabelBytes
		pageLabel{uint32(header + len(p.packed)), uint32(header + len(values)), uint32(rows), c.cell}.put(dst[start:])
		dst = append(dst, p.packed...)
	}
	return dst, nil
}

// measure finds the type and the size of each column.
func (p *pager) measure(cells []byte) (rows int, err error) {
	clear(p.columns)
	if len(p.columns) == 0 {
		return 0, errCells
	}
	for ; len(cells) > 0; rows++ {
		for i := range p.columns {
			c := &p.columns[i]
			if len(cells) == 0 || rows > 0 && cellType(cells[0]) != c.cell {
				return 0, errCells
			}
			n := valueBytes(cells)
			c.cell = cellType(cells[0])
			c.size += n
			cells = cells[1+n:]
		}
	}
	return rows, nil
}

func (p *pager) transpose(cells []byte) {
	total := 0
	for i := range p.columns {
		p.columns[i].at = total
		total += p.columns[i].size
	}
	p.values = slices.Grow(p.values[:0], max(total, maxRowBytes))[:total]
	p.packed = slices.Grow(p.packed[:0], s2.MaxEncodedLen(max(total, maxRowBytes)))
	for values := p.values; len(cells) > 0; {
		for i := range p.columns {
			c, n := &p.columns[i], valueBytes(cells)
			if n == 8 {
				*(*[8]byte)(values[c.at:]) = [8]byte(cells[1:])
			} else {
				copy(values[c.at:], cells[1:1+n])
			}
			c.at += n
			cells = cells[1+n:]
		}
	}
}
