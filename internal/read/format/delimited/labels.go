package delimited

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
)

// findLabels is findTable for a table that gives each vertex a label. The graph tells
// where its rows start, so that little is left to guess.
func (g *guess) findLabels() error {
	g.labels, g.vouched = true, false
	above := slices.IndexFunc(g.rows[:min(len(g.rows), maxTitles+1)], g.isLabelRow)
	if above < 0 { // the error will name the first vertex
		above = 0
		if !hasNumber(g.rows[0]) {
			above = 1
		}
	}
	if above > 0 {
		first, rest := g.rows[0], g.rows[above:]
		header := g.rows[above-1]
		if above > 1 && isRule(header) {
			header = g.rows[above-2]
		}
		_, _, named := reading.LabelColumns(header.cells)
		if header.line > first.line {
			g.notef("skipped what stands above line %d as a title", header.line)
		}
		if !named && (len(header.cells) < 2 || !overNumbers(header, rest)) {
			g.notef("line %d names no vertex of the graph, and was skipped as a heading", header.line)
		}
		g.skip(above)
		if len(header.cells) > 1 && len(header.cells) >= usualWidth(rest)-1 && (named || g.separator != blanks) {
			g.header = header.cells
		}
	}
	g.width = max(2, usualWidth(g.rows))
	if g.header != nil {
		if len(g.rows) > 0 && all(g.rows, func(r sampled) bool { return len(r.cells) > len(g.header) }) { // R names no column for its row names
			g.header = slices.Insert(g.header, 0, "")
		}
		g.width = len(g.header)
		u, v, err := g.r.Endpoints(g.c, g.header)
		g.columns = [2]int{u, v}
		if err != nil {
			return err
		}
	} else if g.width > 2 && most(g.rows, func(r sampled) bool { return len(r.cells) > 2 }) {
		if g.separator == blanks && !all(g.rows, func(r sampled) bool { return isNumber(r.cell(1)) }) {
			return reading.Errorf(g.c, g.rows[0].line, "expected a vertex and its community, found %d words; put names that hold spaces in quotes", g.width)
		}
		g.notef("took the first two columns as the vertex and its community")
	}
	notes := g.notes
	g.judgeIDs()
	g.notes, g.numeric = notes, g.integers
	return nil
}

// isLabelRow tells a row of the table from a header or a title.
func (g *guess) isLabelRow(r sampled) bool {
	if _, _, named := reading.LabelColumns(r.cells); named && !hasNumber(r) && (!g.r.IsVertex(r.cell(0)) || r.cell(0) == "vertex") {
		return false
	}
	shared := count(g.rows, func(other sampled) bool { return other.cell(1) == r.cell(1) && g.r.IsVertex(other.cell(0)) }) > 0
	return len(r.cells) > 1 && (g.r.IsVertex(r.cell(0)) || isNumber(r.cell(0)) ||
		shared || isNumber(r.cell(1)) && len(r.cells) == usualWidth(g.rows))
}
