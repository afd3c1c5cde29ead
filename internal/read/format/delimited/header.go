package delimited

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// maxTitles is how many rows may stand above a table.
const maxTitles = 16

// skipTitles passes the rows above the header or the first edge.
func (g *guess) skipTitles() {
	n := g.countTitles()
	if n == 0 {
		return
	}
	if n == 1 {
		g.notef("line %d is no row of the table, and was skipped as a title", g.rows[0].line)
	} else {
		g.notef("lines %d to %d are no rows of the table, and were skipped as titles", g.rows[0].line, g.rows[n-1].line)
	}
	g.skip(n)
}

func (g *guess) countTitles() (n int) {
	rows := g.rows
	top := rows[:min(len(rows), maxTitles+1)]
	for i, r := range top {
		if g.r.Header != reading.HeaderNo && g.named(r, rows[i+1:]) == reading.Certain {
			if i == 0 || !recurs(rows[i-1], rows[i+1:], 0, 1) {
				return i
			}
		}
		if startsWithNumbers(r) {
			break
		}
	}
	for ; n < len(top)-1; n++ {
		r, rest := rows[n], rows[n+1:]
		width := usualWidth(rest)
		fits := len(r.cells) == width || r.width == width || len(r.cells) == width-1
		switch {
		case !most(rest, func(r sampled) bool { return len(r.cells) > 1 }) && len(rest[len(rest)-1].cells) < 2:
			return 0
		case len(r.cells) == 1 && (r.width == 1 || !isNumber(r.cells[0]) && !recurs(r, rest, 0)):
		case startsWithNumbers(r) || recurs(r, rest, 0, 1):
			return n
		case rest[0].afterGap && r.width != width && !fits:
		case most(rest, startsWithNumbers) && !isNumber(r.cell(0)) && (!fits || !hasNumber(rest[0]) || hasNumber(r) && r.width != width):
		default:
			return n
		}
	}
	return n
}

// recurs reports whether one of r's cells in the given columns is an id further down.
func recurs(r sampled, rest []sampled, columns ...int) bool {
	return slices.ContainsFunc(rest, func(other sampled) bool {
		if slices.EqualFunc(other.cells, r.cells, strings.EqualFold) {
			return false // a header may be repeated
		}
		for _, a := range columns {
			if id := r.cell(a); id != "" && (id == other.cell(0) || id == other.cell(1) || id == other.cell(a) || id == other.cell(columns[0]) || id == other.cell(columns[len(columns)-1])) {
				return true
			}
		}
		return false
	})
}

// named says how surely r is a header by its names alone.
func (g *guess) named(r sampled, rest []sampled) reading.Match {
	if want := g.r.Columns; want[0] != "" && !(isNumber(want[0]) && isNumber(want[1])) {
		if _, _, err := reading.FindColumns(want, r.cells); err == nil {
			return reading.Certain
		}
	}
	if len(r.cells) > 1 && slices.Equal(r.cells, g.r.Names) {
		return reading.Certain
	}
	u, v, match := reading.KnownColumns(r.cells)
	if match == reading.NoMatch {
		return match
	}
	if numbered := hasDigit(r.cells[u]); hasNumber(r) && (numbered || match != reading.Certain) {
		return reading.NoMatch
	} else if numbered && slices.ContainsFunc(rest, func(other sampled) bool {
		return other.cell(u) != r.cells[u] && stem(other.cell(u)) == stem(r.cells[u])
	}) {
		return reading.NoMatch // node1 and node2 are vertices if node3 is
	}
	// One vertex may well be called Target, but hardly both, and not under a
	// header whose other names stand over numbers.
	if !overNumbers(r, rest) && recurs(r, rest, u, v) && (match != reading.Certain || len(r.cells) == 2 && appears(r.cells[u], r, rest) && appears(r.cells[v], r, rest) || hasDigit(r.cells[u])) {
		return reading.NoMatch
	}
	return match
}

func stem(name string) string { return strings.TrimRight(name, "0123456789") }

// alike reports whether r starts with a numbered name as most of the rest do, such as v12.
func alike(r sampled, rest []sampled) bool {
	id := r.cell(0)
	return stem(id) != id && most(rest, func(other sampled) bool { return stem(other.cell(0)) == stem(id) })
}

func appears(id string, first sampled, rest []sampled) bool {
	return slices.ContainsFunc(rest, func(r sampled) bool { return !slices.Equal(r.cells, first.cells) && slices.Contains(r.cells, id) })
}

// overNumbers reports whether r has only words, and one stands over a column of numbers.
func overNumbers(r sampled, rest []sampled) bool {
	if hasNumber(r) {
		return false
	}
	for i, name := range r.cells {
		if name != "" && !quoting.IsMissing([]byte(name)) && most(rest, func(other sampled) bool { return isNumber(other.cell(i)) }) &&
			all(rest, func(other sampled) bool {
				cell := other.cell(i)
				return isNumber(cell) || cell == name || cell == "" || quoting.IsMissing([]byte(cell)) || len(rest) > 8
			}) {
			return true
		}
	}
	return false
}

// findHeader returns the names of the columns, or nil, and passes the header.
func (g *guess) findHeader() []string {
	first, rest := g.rows[0], g.rows[1:]
	if g.r.Header == reading.HeaderNo {
		return nil
	}
	match := g.named(first, rest)
	if match == reading.NoMatch {
		if names := g.commentedHeader(); names != nil {
			return names
		}
	}
	_, _, known := reading.KnownColumns(first.cells)
	both := quote(first.cell(0)) + ", " + quote(first.cell(1))
	want := g.r.Columns
	switch {
	case len(first.cells) < 2 && first.width < 2:
		return nil
	case g.r.Header == reading.HeaderYes || match == reading.Certain:
	case match == reading.Likely && overNumbers(first, rest):
	case first.cells[0] == "" && len(first.cells) > 2 && all(rest, func(r sampled) bool { return r.cell(0) != "" }): // over a row index
	case len(g.r.Names) == usualWidth(g.rows) && !(isNumber(want[0]) && isNumber(want[1])) && want[0] != "":
		return nil
	case want[0] != "" && !(isNumber(want[0]) && isNumber(want[1])) && !hasNumber(first): // so that the error lists the names
	case match == reading.Likely || (overNumbers(first, rest) || describes(first, rest)) && !recurs(first, rest, 0, 1) || numbersColumns(first, rest):
		g.notef("took the first row (%s) as a header; --header no reads it as an edge", both)
	default:
		if known != reading.NoMatch && !hasNumber(first) || len(rest) > 0 && !hasNumber(first) && !recurs(first, rest, 0, 1) && !alike(first, rest) {
			g.notef("took the first row (%s) as an edge; --header yes skips it", both)
		}
		return nil
	}
	g.skip(1)
	if len(rest) > 0 && isRule(rest[0]) {
		g.skip(1)
	}
	return append(first.cells, make([]string, min(first.width, keptCells)-len(first.cells))...)
}

// isRule reports whether r is the line that Markdown and SQL shells draw under a header.
func isRule(r sampled) bool {
	line := strings.Join(r.cells, "")
	return len(line) > 3 && strings.Trim(line, "-=+: ") == ""
}

// describes reports whether r has no number, and a cell that ends with a word such as
// headers have, and that no other cell of its column ends with.
func describes(r sampled, rest []sampled) bool {
	lastWord := func(cell string) string { return strings.ToLower(cell[strings.LastIndexAny(cell, " _.")+1:]) }
	for i, name := range r.cells {
		word := lastWord(name)
		if slices.Contains([]string{"id", "name", "label", "type", "weight", "relation", "date", "timestamp", "address"}, word) &&
			count(rest, func(other sampled) bool { return other.cell(i) != name && lastWord(other.cell(i)) == word }) == 0 {
			return len(rest) > 0 && !hasNumber(r)
		}
	}
	return false
}

// numbersColumns reports whether r is 0, 1, ... over ids that are words, as a data
// frame writes columns without names.
func numbersColumns(r sampled, rest []sampled) bool {
	for i, cell := range r.cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return len(rest) > 1 && all(rest, func(r sampled) bool { return !isNumber(r.cell(0)) && !isNumber(r.cell(1)) })
}

// commentedHeader returns the names in a comment just above the first row.
func (g *guess) commentedHeader() []string {
	i := slices.IndexFunc(g.sampled, func(r sampled) bool { return r.start == g.rows[0].start })
	if i < 1 || !g.sampled[i-1].comment {
		return nil
	}
	r := g.sampled[i-1]
	r.cells = slices.Clone(r.cells)
	if r.cells[0] = strings.TrimLeft(r.cells[0], "#% "); r.cells[0] == "" && g.separator == blanks {
		r.cells = r.cells[1:]
	}
	if len(r.cells) != usualWidth(g.rows) || g.named(r, g.rows) != reading.Certain {
		return nil
	}
	u, v, _ := reading.KnownColumns(r.cells)
	if g.r.Columns[0] == "" {
		if u+v == 1 && g.r.Header != reading.HeaderYes {
			g.start = g.sampled[i-1].end
			return nil // the names change nothing
		}
		g.notef("took the comment in line %d as the header; --columns A,B picks other columns", r.line)
	}
	g.start = r.end
	return r.cells
}

// A sizeLine is a first row that may give the numbers of vertices and edges. It is
// held back until the edges have been counted.
type sizeLine struct {
	line  int64
	ends  [2]uint64
	edges uint64
	odd   bool // it is unlike the other rows, whatever their number
}

func (g *guess) findSizeLine() {
	first, rest := g.rows[0], g.rows[1:]
	if len(first.cells) < 2 || len(first.cells) > 3 || len(rest) == 0 || g.columns != [2]int{0, 1} {
		return
	}
	var sizes []uint64
	for _, cell := range first.cells {
		n, err := strconv.ParseUint(cell, 10, 64)
		if err != nil || n == 0 || strconv.FormatUint(n, 10) != cell {
			return
		}
		sizes = append(sizes, n)
	}
	vertices, edges := slices.Max(sizes[:len(sizes)-1]), sizes[len(sizes)-1]
	within := func(r sampled) bool {
		u, uErr := strconv.ParseUint(r.cell(0), 10, 64)
		v, vErr := strconv.ParseUint(r.cell(1), 10, 64)
		return uErr == nil && vErr == nil && max(u, v) <= vertices
	}
	words := all(rest, func(r sampled) bool { return !isNumber(r.cell(0)) && !isNumber(r.cell(1)) })
	if 2*edges < uint64(len(rest)) || !words && !all(rest, within) {
		return
	}
	otherWidth := count(rest, func(r sampled) bool { return r.width == first.width }) == 0
	g.size = &sizeLine{line: first.line, ends: [2]uint64(sizes), edges: edges,
		odd: words || otherWidth || len(sizes) == 2 && edges > vertices || len(sizes) == 3 && sizes[0] == sizes[1]}
	g.skip(1)
	g.width = max(2, usualWidth(g.rows))
}

// settle skips the line or gives its edge, now that the others have been counted.
func (s *sizeLine) settle(r *reading.Reading, c *input.Content, edges int64) error {
	// Some files list each edge from both ends.
	switch counted := uint64(edges) == s.edges || s.odd && uint64(edges) == 2*s.edges; {
	case counted && s.odd && edges > 2:
		r.Notef(c, "line %d gives the number of edges, and was skipped; --header no reads it as an edge", s.line)
		return nil
	case counted || s.odd && edges >= maxTitles:
		r.Notef(c, "line %d was read as an edge, though it may give the size of the graph; --header yes skips it", s.line)
	}
	if u, v := s.ends[0], s.ends[1]; u|v < 1<<32 {
		return r.Sinks[0].Pairs([]uint64{u<<32 | v})
	}
	return r.Sinks[0].Edge(strconv.AppendUint(nil, s.ends[0], 10), strconv.AppendUint(nil, s.ends[1], 10))
}
