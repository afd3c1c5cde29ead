package numbered

import (
	"bytes"
	"slices"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// Matrix Market has a banner, comments, the size, and the entries:
//
//	%%MatrixMarket matrix coordinate|array FIELD SYMMETRY
//	ROWS COLUMNS [ENTRIES]
//	ROW COLUMN [VALUE...]      or, in an array, the values by column
type matrix struct {
	array, complex bool
	symmetry       string // empty if general
	rows, columns  uint64
	sizeLine       int64
}

func isBanner(words [][]byte) bool {
	return len(words) > 1 && oneOf(words[0], "matrixmarket") && oneOf(words[1], "matrix", "vector", "tensor", "coordinate", "array")
}

func signedMTX(c *input.Content) bool { return isBanner(firstComment(c)) }

// namedMTX tells a matrix that has lost its banner from an edge list, by whether
// the first line could be the size of the rest.
func namedMTX(c *input.Content) bool {
	if !hasExtension(c, ".mtx", ".mm", ".matrixmarket") {
		return false
	}
	h := head{content: c}
	var size []uint64
	var entries uint64
	inRange := true
	for words := range h.statements() {
		if size == nil {
			if size = wholes(words); len(size) != 3 {
				return false
			}
			continue
		}
		entry := wholes(words[:min(2, len(words))])
		entries++
		if len(entry) == 2 && (entry[0] > size[0] || entry[1] > size[1]) {
			inRange = false
		}
	}
	if size == nil {
		return h.full
	}
	// An edge list hardly starts with a loop other than 0 0 or 1 1, so a square
	// size that fits only in part is that of a damaged matrix.
	square := size[0] == size[1] && size[0] > 1
	countFits := entries == size[2] || entries < size[2] && (h.full || inRange)
	return inRange && countFits || square && (inRange || countFits)
}

func readMTX(p *parser) {
	var m matrix
	var remarked []uint64 // the numbers in the last comment
	bannered := false
	for p.more() && (p.peek() == '\n' || comment(p.peek())) {
		line := p.line
		words := commentWords(p.remark())
		if !bannered && isBanner(words) {
			bannered = true
			m.readBanner(p, line, words[1:])
		} else if len(words) > 0 {
			remarked = wholes(words)
			m.sizeLine = line
		}
	}
	if m.array {
		m.readSize(p)
		if p.word() != nil {
			p.failf("the size of an array is two numbers, but this line has more")
		}
		m.readArray(p)
		return
	}

	line := p.line
	p.separateBy(",")
	u, v := p.need("the numbers of rows, columns and entries"), p.need("the numbers of rows, columns and entries")
	third, counted := uint64(0), false
	if !comment(p.peek()) {
		third, counted = whole(p.word())
	}
	p.nextLine()
	if p.line == line {
		p.line++ // the content ends without a line end
	}
	commentedOut := len(remarked) == 3 && u <= remarked[0] && v <= remarked[1]
	switch {
	case commentedOut && (!counted || u != v && (u != remarked[0] || v != remarked[1])):
		p.notef("the size line is commented out, so the entries were read as a plain edge list")
		t := p.entries(body{rows: anyVertex, columns: anyVertex, advice: orEdgeList}, u, v)
		if t.entries < remarked[2] {
			p.expect(m.sizeLine, "entries", remarked[2], t.entries, orEdgeList)
		}
	case counted:
		m.rows = u
		m.columns = v
		m.sizeLine = line
		advice := ""
		if !bannered {
			advice = orEdgeList
			if p.reading.Format == "" {
				p.notef("there is no Matrix Market banner, but the first line was read as the size; --format edgelist reads it as an edge")
			}
		}
		m.checkSize(p)
		t := p.entries(body{rows: span{1, u}, columns: span{1, v}, bipartite: u != v, advice: advice})
		p.expect(line, "entries", third, t.entries, advice)
		m.declare(p, t.entries)
	default:
		p.failAt(line, "expected the numbers of rows, columns and entries%s", orEdgeList)
	}
}

func (m *matrix) readBanner(p *parser, line int64, words [][]byte) {
	if oneOf(words[0], "vector", "tensor") {
		p.failAt(line, "this Matrix Market file holds a %s, not a matrix", words[0])
	}
	m.array = slices.ContainsFunc(words, func(w []byte) bool { return oneOf(w, "array") })
	m.complex = slices.ContainsFunc(words, func(w []byte) bool { return oneOf(w, "complex") })
	for _, word := range words {
		p.ignore(reading.Weights, oneOf(word, "real", "double", "integer", "complex"))
		if oneOf(word, "symmetric", "skew-symmetric", "hermitian") {
			m.symmetry = string(word)
		} else if m.array && bytes.Contains(word, []byte("symm")) && !oneOf(word, "unsymmetric", "asymmetric") {
			p.failAt(line, "the symmetry %s is unknown", reading.Quote(word))
		}
	}
}

func (m *matrix) readSize(p *parser) {
	m.rows = p.need("the number of rows")
	m.columns = p.need("the number of columns")
	m.sizeLine = p.line
	m.checkSize(p)
}

func (m *matrix) checkSize(p *parser) {
	p.fits(m.sizeLine, max(m.rows, m.columns))
	if m.symmetry != "" && m.rows != m.columns {
		p.failAt(m.sizeLine, "a %s matrix must be square, but this one is %d by %d", m.symmetry, m.rows, m.columns)
	}
}

func (m *matrix) declare(p *parser, entries uint64) {
	if m.rows == m.columns {
		p.ignore(reading.Directions, m.symmetry == "")
		p.declare(m.sizeLine, 1, m.rows, entries)
		return
	}
	p.declareSides(m.sizeLine, m.rows, m.columns, entries)
}

// readArray reads a dense matrix, in which a zero is no edge. Of one that has a
// symmetry only the lower triangle is stored, and if skew not even the diagonal.
func (m *matrix) readArray(p *parser) {
	cells, top := m.rows*m.columns, func(uint64) uint64 { return 1 }
	if m.symmetry == "skew-symmetric" {
		cells = (cells - m.rows) / 2
		top = func(column uint64) uint64 { return column + 1 }
	} else if m.symmetry != "" {
		cells = (cells + m.rows) / 2
		top = func(column uint64) uint64 { return column }
	}
	var found uint64
	for row, column := top(1), uint64(1); p.onward(); found++ {
		edge := p.nonzero()
		if m.complex {
			if !p.onward() {
				break
			}
			edge = p.nonzero() || edge
		}
		switch {
		case !edge || found >= cells || p.err != nil:
		case m.rows == m.columns:
			p.edge(row, column)
		default:
			p.stop(p.emitter.Across(row, column))
		}
		row++
		if row > m.rows {
			row = top(column + 1)
			column++
		}
	}
	p.expect(m.sizeLine, "values", cells, found, "")
	m.declare(p, found)
}
