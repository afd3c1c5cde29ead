package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// The first hubs are joined to so many of each other that a count is faster with their
// lists as rows of bits. The row of v has a bit for each vertex below v, so the rows form
// a triangle. A worker makes such a row of each cone too. The triangles of a pair are
// then the bits that its two rows share.
//
// Rows are whole lines. So they come in bands of kernel.LineBits rows of one length:
//
//	vertices    0 to  511    [line]
//	          512 to 1023    [line][line]
//	         1024 to 1535    [line][line][line]

const (
	band      = kernel.LineBits
	lineBytes = kernel.LineBits / 8
	// Rows are read at random, so they must stay in the processor's last cache. This many
	// take a little over 4 MiB.
	maxRows = 16 * band
	// Rows take up to a quarter of a window, so that they add few windows.
	rowsShare = 4
	// A line costs about as much as this many entries of a list do by the other methods.
	lineEntries = 8
)

// rowStart returns how many lines the rows before that of v take.
func rowStart(v uint32) uint32 {
	bands := v / band
	return (bands + 1) * (v - bands*band/2)
}

// rowLines returns how many lines the row of v takes.
func rowLines(v uint32) uint32 { return v/band + 1 }

// fitRows chooses how many vertices may have rows, which take part of the given bytes.
func (l *layout) fitRows(bytes int64) {
	if l.goal != counting {
		return
	}
	l.rows = min(l.hubs, maxRows)
	for l.rows > 0 && lineBytes*int64(rowStart(uint32(l.rows))) > bytes/rowsShare {
		l.rows = (l.rows - 1) / band * band
	}
}

// rowRoom returns the lines that a window of the vertices from first up to end has for rows.
func (l *layout) rowRoom(first, end int64) int64 {
	return int64(rowStart(uint32(min(end, l.rows))) - rowStart(uint32(min(first, l.rows))))
}

// row returns the place of the row of v in the window's lines.
func (w *window) row(v uint32) kernel.Span {
	start := rowStart(v) - w.firstLine
	return kernel.Span{Start: start, End: start + rowLines(v)}
}

// denseEnd returns the vertex up to which rows pay. It takes the bands for which they save
// the most in total, if a pair's cost follows the length of its pivot's list.
func (w *window) denseEnd(l *layout) int64 {
	s := w.span
	best, mostSaved := s.first, int64(0)
	for end, last := s.first, min(s.end, l.rows); end < last; {
		end = min(end/band*band+band, last)
		entries := int64(w.bounds[end-s.first] - w.bounds[0])
		saved := entries - lineEntries*l.rowRoom(s.first, end)
		if saved > mostSaved {
			best, mostSaved = end, saved
		}
	}
	return best
}

// rowsPart is how many rows a worker fills at once.
const rowsPart = 128

// fillRows gives rows to the first pivots of a window whose lists are loaded.
func (p *pass) fillRows() error {
	w := &p.window
	first := w.span.first
	w.firstLine = rowStart(uint32(min(first, p.layout.rows)))
	w.rowsEnd = w.denseEnd(p.layout)
	parts := (w.rowsEnd - first + rowsPart - 1) / rowsPart
	return p.job.Each(len(p.team), int(parts), func(_, part int) error {
		from, to := evenPart(w.rowsEnd-first, part, parts)
		for i := from; i < to; i++ {
			v := uint32(first + i)
			place := w.row(v)
			row := raw.Cast[uint64](w.lines[place.Start:place.End])
			clear(row)
			setBits(row, w.adj[w.bounds[i]:w.bounds[i+1]], v)
		}
		return nil
	})
}

// setBits sets in an empty row the bits of a list's first entries, as long as they ascend
// and lie below end. It returns how many those are.
func setBits(row []uint64, list []uint32, end uint32) int {
	var least uint32 // that the next entry may be
	var word uint64  // is kept in a register, because reading it back would stall
	for i, w := range list {
		if w < least || w >= end {
			return i
		}
		// The word starts anew if the entry before lay in another. This has no branch.
		word &= uint64((int64(w^(least-1)) - 64) >> 63)
		word |= 1 << (w % 64)
		row[w/64] = word
		least = w + 1
	}
	return len(list)
}

// A rowCounter is the part of a worker that counts the triangles of pivots with rows.
type rowCounter struct {
	cone   []kernel.Line // the row of the cone in hand
	pivots []kernel.Span // the places of its pivots' rows
}

func newRowCounter(l *layout, a *job.Arena) *rowCounter {
	return &rowCounter{
		cone:   job.Make[kernel.Line](a, maxRows/band),
		pivots: job.Make[kernel.Span](a, int(min(l.shape.MaxList, maxRows))+kernel.SpansPad),
	}
}

// count returns the triangles of a block of cones and of the window's pivots that have rows.
func (c *rowCounter) count(k *kernel.Kernel, b *block, win *window) (triangles uint64) {
	first, end := uint32(win.span.first), uint32(win.rowsEnd)
	words := raw.Cast[uint64](c.cone)
	most := uint32(len(c.pivots) - kernel.SpansPad)
	for i, start := range b.starts {
		// The first entry has an empty prefix, so a cone needs a second one among the rows.
		if b.ends[i]-start < 2 || b.data[start+1] >= end {
			continue
		}
		list := b.data[start:][:min(b.ends[i]-start, most)]
		list = list[:setBits(words, list, end)]
		if len(list) == 0 {
			continue
		}
		pivots := c.pivots[:0]
		for _, v := range list[1:] {
			if v >= first {
				pivots = append(pivots, win.row(v))
			}
		}
		triangles += uint64(k.Overlap(c.cone, win.lines, pivots))
		clear(c.cone[:rowLines(list[len(list)-1])])
	}
	return triangles
}
