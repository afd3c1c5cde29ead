package numbered

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// METIS has a header, and then a line for each vertex, which may be empty:
//
//	VERTICES EDGES [FMT [NCON]]
//	[SIZE] [WEIGHT...] NEIGHBOUR [WEIGHT] NEIGHBOUR [WEIGHT] ...
//
// The three digits of FMT say whether there are sizes, NCON weights for each
// vertex, and weights of edges.
type metisHeader struct {
	vertices, edges uint64
	leading         uint64 // words before a line's first neighbour
	weighted        bool
}

func parseMETISHeader(numbers []uint64) (h metisHeader, ok bool) {
	if len(numbers) < 2 || len(numbers) > 4 {
		return h, false
	}
	var n [4]uint64
	copy(n[:], numbers)
	sizes := n[2] / 100
	vertexWeights := n[2] / 10 % 10
	edgeWeights := n[2] % 10
	h = metisHeader{n[0], n[1], sizes + vertexWeights*max(1, n[3]), edgeWeights == 1}
	return h, max(sizes, vertexWeights, edgeWeights) <= 1
}

// A balance sums to zero over arcs if each has its reverse, and otherwise
// almost never.
type balance uint64

func (b *balance) add(u, v uint64) {
	mix := func(x uint64) balance {
		x = (x ^ x>>29) * 0x9e3779b97f4a7c15
		return balance((x ^ x>>32) * 0xd6e8feb86659fd93)
	}
	*b += mix(u<<32|v) - mix(v<<32|u)
}

// A metisSample is the start of a file, taken as METIS.
type metisSample struct {
	metisHeader
	head
	headed bool
	fits   bool   // every line could be one of METIS
	widths uint64 // a bit for each number of words that a line has; an edge list has one
	filled uint64
	lines  uint64
	arcs   [][2]uint64
}

// sampleMETIS gives up at the first line that does not fit, unless it is patient.
func sampleMETIS(c *input.Content, patient bool) (s metisSample) {
	s.content = c
	for words := range s.head.lines() {
		if len(words) > 0 && comment(words[0][0]) || len(words) == 0 && !s.headed {
			continue
		}
		if !s.headed {
			if s.metisHeader, s.headed = parseMETISHeader(wholes(words)); !s.headed {
				break
			}
			s.fits = true
			s.widths = 1 << len(words)
			continue
		}
		s.lines++
		if len(words) == 0 {
			continue
		}
		s.filled++
		s.widths |= 1 << (len(words) % 64)
		for i := s.leading; i < uint64(len(words)); i++ {
			v, _ := whole(words[i])
			if s.weighted {
				i++
			}
			s.fits = s.fits && span{1, s.vertices}.has(v) && i < uint64(len(words))
			s.arcs = append(s.arcs, [2]uint64{s.lines, v})
		}
		if s.fits = s.fits && s.lines <= s.vertices; !s.fits && !patient {
			break
		}
	}
	return s
}

// signedMETIS knows a file under any name by lines that fit its header, if they
// have many lengths, or a few and list each other.
func signedMETIS(c *input.Content) bool {
	s := sampleMETIS(c, false)
	switch widths := bits.OnesCount64(s.widths); {
	case !s.fits || widths < 2 || uint64(len(s.arcs)) > 2*s.edges:
		return false
	case widths > 4 && s.full:
		return true
	}
	var sum balance
	mutual := 0
	for _, arc := range s.arcs {
		if arc[1] <= s.lines && arc[0] != arc[1] {
			sum.add(arc[0], arc[1])
			mutual++
		}
	}
	return sum == 0 && (s.all && uint64(len(s.arcs)) == 2*s.edges || s.full && mutual >= 8)
}

// namedMETIS leaves edge lists alone, but takes what may be damaged METIS or an
// edge list under a line of sizes: those are better refused than misread.
func namedMETIS(c *input.Content) bool {
	if !hasExtension(c, ".graph", ".metis", ".mgraph", ".chaco") {
		return false
	}
	s := sampleMETIS(c, true)
	switch {
	case !s.headed:
		return s.full || raggedNumbers(c)
	case bits.OnesCount64(s.widths) > 1 || hasExtension(c, ".metis"):
		return true
	case s.fits && (s.full || uint64(len(s.arcs)) == 2*s.edges):
		return true
	case s.fits && s.filled < s.vertices && (s.lines >= s.vertices || s.vertices == s.edges && s.filled > 0):
		return true // it has its empty lines, or is a cycle that was cut
	}
	for _, arc := range s.arcs {
		if arc[1] > s.vertices {
			return false
		}
	}
	return s.filled == s.edges && s.edges > 2 || s.full && s.filled < s.edges
}

// raggedNumbers reports whether lines of integers come in more lengths than
// those of an edge list, with or without weights, do.
func raggedNumbers(c *input.Content) bool {
	var widths uint64
	for words := range (&head{content: c}).statements() {
		widths |= 1 << (len(wholes(words)) % 64)
	}
	return bits.OnesCount64(widths>>1) > 2
}

func metisEdges(c *input.Content) int64 {
	return plausible(c, 2*sampleMETIS(c, false).edges)
}

func readMETIS(p *parser) {
	p.statement()
	line := p.line
	var numbers []uint64
	for len(numbers) < 5 {
		n, ok := p.number("a number of the METIS header")
		if !ok {
			break
		}
		numbers = append(numbers, n)
	}
	h, ok := parseMETISHeader(numbers)
	if !ok {
		p.failf("expected the METIS header VERTICES EDGES [FMT [NCON]]%s", orEdgeList)
	}
	p.ignore(reading.Weights, h.weighted)
	p.fits(line, h.vertices)

	var u, arcs, loops uint64
	var sum balance
	ended := true // whether the last line has its line end
	for p.nextLine(); p.more(); p.nextLine() {
		first := p.peek()
		if comment(first) || first == '\n' && u == h.vertices {
			continue
		}
		u++
		if u > h.vertices {
			p.failf("line %d declares %d vertices, but this line is for one more%s", line, h.vertices, orEdgeList)
		}
		for i := uint64(0); i < h.leading && p.err == nil; i++ {
			p.weight("the vertex")
		}
		for {
			v, ok := p.index(span{1, h.vertices})
			if !ok {
				break
			}
			if h.weighted {
				p.weight("the last edge")
			}
			arcs++
			if u == v {
				loops++
			}
			sum.add(u, v)
			p.edge(u, v)
		}
		ended = p.more()
	}

	// Editors drop the empty lines of the last vertices, so the edges decide
	// whether the file is whole. Writers count a loop as a half, one or no edge.
	counted := 2*h.edges == arcs || 2*h.edges == arcs+loops || 2*h.edges == arcs-loops
	switch {
	case u < h.vertices && (!counted || h.leading > 0 || sum != 0):
		p.expect(line, "vertices", h.vertices, u, orEdgeList)
	case !counted && h.edges != arcs:
		p.expect(line, "ends of edges", 2*h.edges, arcs, orEdgeList)
	case counted && sum != 0 && !ended:
		p.failf("some edges are listed from one end only and the last line has no end, so the file may be cut short%s", orEdgeList)
	case counted && sum != 0:
		p.notef("read as METIS, although some edges are listed from one end only%s", orEdgeList)
	}
	p.declare(line, 1, h.vertices, u+arcs)
}

// weight passes over a value that the line must have.
func (p *parser) weight(of string) {
	word := p.word()
	if word == nil {
		p.failf("expected a weight for %s", of)
	} else if b := word[0]; b-'0' > 9 && b != '-' && b != '+' && b != '.' {
		if _, ok := nonzero(word); !ok {
			p.failf("expected a weight, found %s", reading.Quote(word))
		}
	}
}
