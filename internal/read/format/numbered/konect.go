package numbered

import (
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// KONECT is an edge list under two comments, of which the second is optional:
//
//	% sym|asym|bip WEIGHTS
//	% EDGES LEFT RIGHT
//
// In a bip file each column has vertices of its own.

func isKONECT(words [][]byte) bool {
	if len(words) == 0 || !oneOf(words[0], "sym", "asym", "bip", "directed", "undirected", "bipartite") {
		return false
	}
	if len(words) == 1 {
		return oneOf(words[0], "sym", "asym", "bip")
	}
	return oneOf(words[1], "unweighted", "positive", "posweighted", "signed", "multisigned", "weighted",
		"multiweighted", "dynamic", "multiposweighted") || len(words) == 2 && oneOf(words[0], "sym", "asym", "bip")
}

func signedKONECT(c *input.Content) bool { return isKONECT(firstComment(c)) }

func readKONECT(p *parser) {
	b := body{rows: anyVertex, columns: anyVertex, advice: orEdgeList}
	var size []uint64
	var sizeLine int64
	for p.more() && p.peek() == '\n' {
		p.nextLine()
	}
	if p.peek() == '%' {
		if words := commentWords(p.remark()); isKONECT(words) {
			b.bipartite = oneOf(words[0], "bip", "bipartite")
			p.ignore(reading.Directions, oneOf(words[0], "asym", "directed"))
			p.ignore(reading.Weights, len(words) > 1 && !oneOf(words[1], "unweighted"))
			for p.more() && p.peek() == '\n' {
				p.nextLine()
			}
			sizeLine = p.line
			if p.peek() == '%' {
				size = wholes(commentWords(p.remark()))
			}
		}
	}
	t := p.entries(b)
	if len(size) != 3 {
		return
	}

	// The sizes are statistics that were added to the data afterwards, and some
	// count other things. So only missing lines are taken for damage.
	edges := size[0]
	left := size[1]
	right := size[2]
	if t.entries < edges {
		p.expect(sizeLine, "edges", edges, t.entries, "; if it is whole, delete this comment")
	} else if t.entries > edges {
		p.notef("the comment on line %d counts %d edges, but all %d were read", sizeLine, edges, t.entries)
	}
	p.fits(sizeLine, max(left, right))
	switch {
	case t.zero || t.row > left || t.column > right || !b.bipartite && left != right:
		p.notef("the ids do not fit the comment on line %d, so the vertices are only those on edges", sizeLine)
	case b.bipartite:
		p.declareSides(sizeLine, left, right, t.entries)
	default:
		p.declare(sizeLine, 1, left, t.entries)
	}
}
