package delimited

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

const (
	// A sample ends with whichever of these comes first. None depends on the
	// budget or on how a pipe delivers, so that a table is always read one way.
	sampleRows  = 128
	sampleCells = 2048
	// A sample keeps this much of a row and of a cell.
	keptCells, keptBytes = 1024, 200
	// sampleMemory is about what samples take of the heap.
	sampleMemory = 32 << 10
)

// A head is the start of a table.
type head struct {
	text        []byte
	whole       int   // bytes of text that are whole lines, with one more if the last lacks its end
	linesBefore int64 // comments that did not fit
	all         bool  // nothing follows
}

// readHead reads enough lines for a sample, or as many as fit in buffer.
func readHead(c *input.Content, buffer []byte) (h head, err error) {
	filled, rows := 0, 0
	for rows < sampleRows && !h.all {
		if filled == len(buffer) {
			if rows > 0 || h.whole == 0 {
				break
			}
			h.linesBefore += countLines(buffer[:h.whole])
			filled, h.whole = copy(buffer, buffer[h.whole:filled]), 0
		}
		n, err := c.Read(buffer[filled:min(len(buffer), filled+input.PeekBytes)])
		if h.all = err == io.EOF; err != nil && !h.all {
			return h, err
		}
		filled += n
		text := buffer[:filled]
		if h.all && filled > h.whole && lines.Whole(text) < filled {
			text = append(text, '\n')
		} else if !h.all {
			text = bytes.TrimSuffix(text, []byte("\r")) // its LF may follow
		}
		for from := max(h.whole, filled-n-1); rows < sampleRows && from < len(text); from = h.whole {
			end := from + lines.End(text[from:])
			if end == len(text) {
				break
			}
			if line := bytes.TrimLeft(text[h.whole:end], " \t"); len(line) > 0 && (!startsComment(line) || twoTags(line)) {
				rows++
			}
			h.whole = lines.Next(buffer[:max(filled, len(text))], end)
		}
	}
	h.text, h.all = buffer[:filled], h.all && rows < sampleRows
	return h, nil
}

// twoTags reports whether a line may be an edge between hashtags.
func twoTags(line []byte) bool {
	i := 1 + bytes.IndexAny(line[1:], "#%")
	return i > 2 && i+1 < len(line) && isTag(string(line[:2])) && isTag(string(line[i:i+2])) && strings.IndexByte(separators, line[i-1]) >= 0
}

func countLines(text []byte) (n int64) {
	for at := 0; at < len(text); n++ {
		at = lines.Next(text, at+lines.End(text[at:]))
	}
	return n
}

// A sampled row is one of the first that are not empty.
type sampled struct {
	cells      []string // without empty ones at the end
	width      int      // with them
	start, end int      // in the head
	line       int64
	comment    bool // it starts like one
	quoted     bool // its first cell is
	stray      bool
	spaced     bool // a space follows its first separator
	dictionary bool // it ends with networkx's attributes
	afterGap   bool // an empty row is before it
}

func (r sampled) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// sample splits the rows of h from an offset on. Of the comments it keeps those
// that start with two tags, and the last of each run.
func (d dialect) sample(h head, at int, loose bool) (rows []sampled) {
	text := h.text[:h.whole]
	line := h.linesBefore + countLines(text[:at]) + 1
	var buffer []byte
	for cells, gap := 0, false; at < len(text) && (cells < sampleCells || len(rows) < 3); {
		c := d.row(text, at)
		if loose && bytes.IndexByte(text[at:c.lineEnd], d.separator) < 0 {
			c = dialect{blanks}.row(text, at)
		}
		r := sampled{start: at, line: line, comment: startsComment(text[c.at:]), afterGap: gap}
		for next, ok := c.next(); ok; next, ok = c.next() {
			r.width++
			if r.width <= keptCells {
				value := next.value(&buffer)
				r.cells = append(r.cells, string(value[:min(len(value), keptBytes)]))
				r.quoted = r.quoted || r.width == 1 && next.quoted
				r.spaced = r.spaced || r.width == 1 && text[c.at] == ' '
			}
		}
		if c.err != nil {
			break
		}
		for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
			r.cells = r.cells[:len(r.cells)-1]
		}
		r.dictionary = r.width == 2 && c.lineEnd > at && text[c.lineEnd-1] == '}' && !strings.HasSuffix(r.cell(1), "}")
		at, line = lines.Next(text, c.lineEnd), line+1+int64(c.breaks)
		r.end = at
		r.stray = c.stray
		gap = len(r.cells) == 0
		if n := len(rows); r.comment && n > 0 && rows[n-1].comment && !(isTag(rows[n-1].cell(0)) && isTag(rows[n-1].cell(1))) {
			cells, rows = cells-len(rows[n-1].cells), rows[:n-1]
		}
		if !gap {
			rows, cells = append(rows, r), cells+len(r.cells)
		}
	}
	return rows
}

// withoutComments returns the rows that do not start like a comment, or, in a table
// of nothing but hashtags, those that have two.
func withoutComments(rows []sampled) []sampled {
	kept := slices.DeleteFunc(slices.Clone(rows), func(r sampled) bool { return r.comment })
	if len(kept) > 0 {
		return kept
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r sampled) bool { return !isTag(r.cell(0)) || !isTag(r.cell(1)) })
}

func count(rows []sampled, is func(sampled) bool) (n int) {
	for _, r := range rows {
		if is(r) {
			n++
		}
	}
	return n
}

func most(rows []sampled, is func(sampled) bool) bool { return 2*count(rows, is) > len(rows) }

func all(rows []sampled, is func(sampled) bool) bool {
	return len(rows) > 0 && count(rows, is) == len(rows)
}

// usualWidth returns the most common number of cells, and of equals the latest.
func usualWidth(rows []sampled) (width int) {
	seen := map[int]int{}
	for _, r := range rows {
		seen[r.width]++
		if seen[r.width] >= seen[width] {
			width = r.width
		}
	}
	return width
}

// values returns the distinct cells of a column.
func values(rows []sampled, column int) map[string]bool {
	set := map[string]bool{}
	for _, r := range rows {
		if cell := r.cell(column); cell != "" {
			set[cell] = true
		}
	}
	return set
}

// shared returns how many values two columns have in common.
func shared(rows []sampled, a, b int) (n int) {
	inB := values(rows, b)
	for value := range values(rows, a) {
		if inB[value] {
			n++
		}
	}
	return n
}

func startsWithNumbers(r sampled) bool { return isNumber(r.cell(0)) && isNumber(r.cell(1)) }

func hasNumber(r sampled) bool { return slices.ContainsFunc(r.cells, isNumber) }

func hasDigit(text string) bool { return strings.ContainsAny(text, "0123456789") }
