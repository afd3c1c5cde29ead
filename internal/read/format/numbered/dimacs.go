package numbered

import (
	"bytes"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// DIMACS starts each line with a letter. PACE leaves it off the edges.
//
//	c COMMENT
//	p PROBLEM VERTICES EDGES
//	e|a U V [VALUE...]
const (
	edgeLetters = "ae"
	// These give weights, terminals, coordinates and parameters.
	otherLetters = "dnvx"
)

func graphProblem(name []byte) bool {
	return oneOf(name, "edge", "edges", "col", "clq", "band", "sp", "max", "min", "asn", "mat", "tw", "td", "tdp", "tww", "cep", "ds", "ocr")
}

// otherProblem reports whether lines that may look like edges are something else.
func otherProblem(name []byte) bool { return oneOf(name, "cnf", "wcnf", "sat", "hs", "aux", "geom") }

func signedDIMACS(c *input.Content) bool {
	h := head{content: c}
	problem, prose := false, false
	for words := range h.statements() {
		switch first := words[0]; {
		case first[0] == 'c':
			prose = prose || len(first) == 1 && (len(words) == 1 || len(words) > 4)
		case problem: // an unknown one, so the body decides
			lettered := len(first) == 1 && strings.Contains(edgeLetters+otherLetters, string(first))
			return lettered && len(words) > 2 && wholes(words[1:3]) != nil || len(wholes(words)) == 2
		case !oneOf(first, "p") || len(words) < 4:
			return false
		case otherProblem(words[1]):
			return true
		case wholes(words[2:4]) == nil:
			return false
		case graphProblem(bytes.ToLower(words[1])):
			return true
		default:
			problem = true
		}
	}
	return h.full && prose
}

func namedDIMACS(c *input.Content) bool {
	if !hasExtension(c, ".dimacs", ".gr", ".col", ".clq", ".mis", ".max", ".min") {
		return false
	}
	h := head{content: c}
	for words := range h.statements() {
		if words[0][0] != 'c' {
			return oneOf(words[0], "p", "P") || oneOf(words[0], "e", "a") && len(words) > 2 && wholes(words[1:3]) != nil
		}
	}
	return h.full
}

func readDIMACS(p *parser) {
	for p.statement() && p.peek()|' ' == 'c' {
		p.nextLine()
	}
	line := p.line
	if !oneOf(p.word(), "p", "P") {
		p.failf(`expected a line such as "p edge VERTICES EDGES"%s`, orEdgeList)
	}
	var problem []byte
	if p.peek()-'0' > 9 {
		problem = bytes.ToLower(p.word())
	}
	if otherProblem(problem) {
		p.failf("a DIMACS file of the kind %s holds no list of edges", reading.Quote(problem))
	}
	vertices := p.vertexCount()
	if oneOf(problem, "ocr") { // has two layers, numbered on
		vertices += p.vertexCount()
		p.fits(line, vertices)
	}
	edges := p.need("the number of edges")
	p.nextLine()
	p.ignore(reading.Directions, oneOf(problem, "sp", "max", "min"))
	p.ignore(reading.Weights, oneOf(problem, "sp", "max", "min", "asn"))
	all := span{1, vertices}
	t := p.entries(body{rows: all, columns: all, lettered: true})

	// Writers of undirected graphs disagree on whether an edge is listed, and
	// counted, from one end or from both. A cut hardly ever leaves just half.
	switch {
	case t.entries == 2*edges:
	case 2*t.entries == edges && !oneOf(problem, "sp", "max", "min", "asn"):
		p.notef("line %d declares %d edges and the file has %d, so each was taken to be counted from both ends", line, edges, t.entries)
	default:
		p.expect(line, "edges", edges, t.entries, "")
	}
	p.declare(line, 1, vertices, t.entries)
}
