package delimited

import (
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
)

// Any two words make an edge, so most text would pass for a table. These checks of
// the first rows keep it out, unless the user has vouched for the file.

const anyway = "--columns 1,2 reads its first two columns anyway"

// refuseSyntax finds code and markup.
func (g *guess) refuseSyntax() error {
	if g.vouched {
		return nil
	}
	refuse := func(what string) error { return reading.Errorf(g.c, g.rows[0].line, "%s", what) }
	first := g.rows[0]
	opening := strings.Fields(strings.ToLower(strings.Join(first.cells, " ")))
	switch {
	case len(opening) == 0:
	case g.separator != '\t' && !first.quoted && slices.Contains([]string{"graph", "digraph", "strict", "graph{", "digraph{"}, opening[0]) &&
		strings.Contains(string(g.head.text[first.start:min(first.end+2, len(g.head.text))]), "{") && !first.dictionary:
		return refuse("this looks like Graphviz DOT, which cannot be read; convert it to an edge list or GraphML")
	case first.width == 1 && slices.Contains([]string{"{", "[", "---"}, opening[0]) ||
		g.separator != '\t' && most(g.rows, func(r sampled) bool { return !r.quoted && (unclosed(r.cell(0)) || strings.HasPrefix(r.cell(0), `{"`)) }):
		return refuse("this looks like JSON, YAML or a program's list, not a table of edges; " + anyway)
	case g.separator != blanks:
	case most(g.rows, func(r sampled) bool { return slices.Contains([]string{"->", "--", "-", "=>", "<->", "→"}, r.cell(1)) }):
		return refuse("the second column is an arrow; --columns 1,3 reads the ids on either side of it")
	case most(g.rows, func(r sampled) bool {
		return !r.quoted && (r.cell(0) == "-" || strings.HasSuffix(r.cell(0), ":")) || r.cell(1) == "=" || r.cell(1) == ":"
	}):
		return refuse("this looks like keys and values, not a table of edges; " + anyway)
	}
	return nil
}

// unclosed reports whether a cell opens more brackets than it closes.
func unclosed(cell string) bool {
	depth := 0
	for _, b := range []byte(cell) {
		switch b {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
		}
	}
	return depth > 0 && len(cell) < keptBytes
}

// refuseShape finds rows whose first two cells are hardly an edge.
func (g *guess) refuseShape() error {
	rows := g.rows
	if g.vouched || len(rows) == 0 {
		return nil
	}
	refuse := func(what string) error { return reading.Errorf(g.c, rows[0].line, "%s", what) }
	if g.header != nil || g.columns != [2]int{0, 1} {
		return nil
	}
	widths := map[int]bool{}
	for _, r := range rows {
		widths[len(r.cells)] = true
	}
	wide := slices.DeleteFunc(slices.Clone(rows), func(r sampled) bool { return len(r.cells) < 3 })
	if len(wide) == 0 {
		return nil
	}
	// An adjacency list has a row for each vertex, and nothing in it but ids.
	listed := len(values(rows, 0)) == len(rows) && all(wide, func(r sampled) bool {
		return !slices.ContainsFunc(r.cells, func(cell string) bool {
			return cell == "" || isInteger([]byte(cell)) != g.numeric || !g.numeric && isNumber(cell)
		})
	})
	words := most(wide, func(r sampled) bool { return r.cell(2) != "" && !hasDigit(r.cell(2)[:1]) && !isNumber(r.cell(2)) })
	linked := shared(rows, 0, 1) > 0
	switch {
	case listed && (len(widths) > 2 || len(widths) == 2 && (widths[1] || !widths[2] || !g.numeric && shared(rows, 0, 2)+shared(rows, 1, 2) > 0)):
		return refuse("the rows differ in length, as those of an adjacency list or of prose do; choose --format adjlist or --format edgelist")
	case !g.numeric && !linked && !isNumber(rows[0].cell(1)) && len(wide) == len(rows) && shared(rows, 0, 2) > 0:
		return refuse("the ids seem to be in columns 1 and 3; choose --columns 1,3 or --columns 1,2")
	case !g.numeric && g.separator == blanks && (words && (!linked || len(widths) > 1) || len(widths) > 2 && !linked):
		return refuse("this looks like prose, a log or names with spaces, not a table of edges; " + anyway)
	case listed && len(rows) > 3 && (len(widths) > 1 || countsRows(rows)):
		g.notef("took the first two columns as the ends of the edges; --columns A,B picks others, and --format adjlist reads all as neighbours")
	case !linked && len(rows) > 2 && (2*shared(rows, 1, 2) > max(2, len(values(rows, 1))/2) || !g.numeric && len(values(rows, 0)) > 3):
		g.notef("took the first two columns as the ends of the edges; --columns A,B picks others")
	}
	return nil
}

// refuseOtherTables finds a matrix, and the table of vertices that comes with one of edges.
func (g *guess) refuseOtherTables() error {
	if g.vouched || len(g.rows) == 0 {
		return nil
	}
	if g.isMatrix() {
		return reading.Errorf(g.c, g.rows[0].line, "this looks like a matrix, not a table of edges; save it as an edge list or in Matrix Market form, or else %s", anyway)
	}
	if _, _, match := reading.KnownColumns(g.header); match == reading.NoMatch && len(g.header) > 1 && strings.EqualFold(g.header[0], "id") &&
		(strings.EqualFold(g.header[1], "label") || strings.EqualFold(g.header[1], "name")) {
		return reading.Errorf(g.c, g.rows[0].line, "this looks like a table of vertices, not of edges; if it has edges, --columns A,B picks their ends")
	}
	return nil
}

func (g *guess) isMatrix() bool {
	rows, n := g.rows, g.width
	if g.header != nil {
		// The rows of a labelled matrix have the names of its columns.
		labelled := len(rows) > 1 && len(rows) < n
		for i, r := range rows {
			labelled = labelled && r.cell(0) == g.header[min(i+1, len(g.header)-1)] && (isNumber(r.cell(1)) || r.cell(1) == "")
		}
		if _, _, match := reading.KnownColumns(g.header); labelled || match == reading.Certain {
			return labelled
		}
	}
	first := 0
	if g.header != nil && reading.IsIndex(g.header[0]) {
		first, n = 1, n-1
	}
	every := func(is func(string) bool) bool {
		return all(rows, func(r sampled) bool {
			return r.width == g.width && len(r.cells) > first && !slices.ContainsFunc(r.cells[first:], func(cell string) bool { return !is(cell) })
		})
	}
	if n < 3 || len(rows) < 3 || !every(isNumber) {
		return false
	}
	zeroDiagonal, symmetric := len(rows) <= n, len(rows) <= n
	for i, r := range rows {
		zeroDiagonal = zeroDiagonal && strings.Trim(r.cell(first+i), "0.,e+") == ""
		for j := range i {
			symmetric = symmetric && r.cell(first+j) == rows[j].cell(first+i)
		}
	}
	square := len(rows) == n || !g.head.all || n > sampleCells/sampleRows
	return square && (zeroDiagonal || symmetric && n > 3) || every(func(cell string) bool {
		return strings.TrimSuffix(cell, ".0") == "0" || strings.TrimSuffix(cell, ".0") == "1"
	}) && (n > 3 || len(rows) == n)
}
