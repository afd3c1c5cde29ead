package numbered

import (
	"bytes"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// Pajek has sections, whose keywords may be in any letter case:
//
//	*Vertices COUNT [FIRST_MODE]    NUMBER [LABEL ...]
//	*Arcs, *Edges                   [RELATION:] U V [WEIGHT ...]
//	*Arcslist, *Edgeslist           U V V ...
//	*Matrix                         the values by row
//
// The ids are the numbers. Labels are optional and need not differ.
type network struct {
	*parser
	numbers    span
	vertexLine int64  // of *Vertices, or 0
	counted    bool   // whether *Vertices has a count
	count      uint64 // as declared, else as listed
	firstMode  uint64
	listed     uint64
	inOrder    uint64 // how many of the listed vertices ran 1, 2, 3, ...
	renumbered bool   // whether the list has numbers other than 1 to count
	linked     bool   // whether a section of edges has come
	entries    uint64
}

// maxTitleLines is how much free text may precede the first keyword.
const maxTitleLines = 16

func signedPajek(c *input.Content) bool {
	title := 0
	for words := range (&head{content: c}).statements() {
		switch keyword := bytes.ToLower(words[0]); {
		case oneOf(keyword, "*vertices", "*nodes"):
			return len(words) == 1 || wholes(words[1:2]) != nil
		case oneOf(keyword, "*network") && title == 0:
			return true
		case title == maxTitleLines || len(words) > 1 && wholes(words[:2]) != nil:
			return false
		}
		title++
	}
	return false
}

func namedPajek(c *input.Content) bool {
	if !hasExtension(c, ".net", ".paj", ".pajek") {
		return false
	}
	h, empty := head{content: c}, true
	for words := range h.statements() {
		empty = false
		if edgeSection(bytes.ToLower(words[0])) != nil || bytes.EqualFold(words[0], []byte("*vertices")) {
			return true
		}
	}
	return empty && h.full
}

// edgeSection returns the reader of a section that holds edges, or nil.
func edgeSection(keyword []byte) func(*network) {
	switch string(keyword) {
	case "*arcs", "*edges", "*links", "*bipartite": // the last two are Infomap's
		return (*network).readPairs
	case "*arcslist", "*edgeslist", "*arclist", "*edgelist":
		return (*network).readLists
	case "*matrix":
		return (*network).readMatrix
	}
	return nil
}

func readPajek(p *parser) {
	n := &network{parser: p, numbers: anyVertex}
	for ; n.inSection(); p.nextLine() {
		if _, ok := whole(p.word()); ok {
			if _, ok := whole(p.word()); ok {
				p.failf("expected *Vertices before the first edge%s", orEdgeList)
			}
		}
	}
	// A project has other objects too, each with a *Vertices of its own.
	foreign, more := false, false
	for p.statement() {
		keyword := bytes.ToLower(p.word())
		if colon := bytes.IndexByte(keyword, ':'); colon >= 0 {
			keyword = keyword[:colon]
		}
		begun := n.vertexLine > 0 || n.linked
		switch read := edgeSection(keyword); {
		case read != nil && !foreign:
			before := n.entries
			n.linked = true
			read(n)
			n.ignore(reading.Directions, n.entries > before && bytes.HasPrefix(keyword, []byte("*arc")))
			continue
		case read != nil:
			more = true
		case oneOf(keyword, "*vertices", "*nodes"):
			if foreign = foreign || begun; !foreign {
				n.readVertices()
				continue
			}
		case oneOf(keyword, "*network"):
			foreign = begun
		case oneOf(keyword, "*partition", "*vector", "*permutation", "*cluster", "*hierarchy"):
			foreign = true
		case !foreign && !oneOf(keyword, "*description"):
			p.failf("the section %s is not one of a plain Pajek network", reading.Quote(keyword))
		}
		for p.nextLine(); n.inSection(); p.nextLine() {
		}
	}
	n.finish(more)
}

func (n *network) finish(more bool) {
	switch {
	case n.linked:
		if more {
			n.notef("only the first of several networks was read; save another as a file of its own to read that")
		}
	case more:
		n.failAt(max(1, n.vertexLine), "the first network has no section of edges; save the one to read as a file of its own")
	case n.vertexLine == 0:
		n.failf("expected *Vertices%s", orEdgeList)
	case n.listed > 0 && n.inOrder != n.count:
		n.failAt(n.vertexLine, "the file ends with no section of edges, so it is cut short or is no network")
	default:
		n.notef("there is no section of edges")
	}
	if n.counted && !n.renumbered {
		n.declare(n.vertexLine, 1, n.count, n.listed+n.entries)
	} else {
		n.declare(n.vertexLine, 1, n.inOrder, n.listed)
	}
}

// inSection moves to the next word, and reports whether it is no keyword.
func (n *network) inSection() bool {
	for n.statement() {
		if n.peek() != '/' { // starts the comments of old files
			return n.peek() != '*'
		}
		n.nextLine()
	}
	return false
}

func (n *network) readVertices() {
	n.vertexLine = n.line
	n.count, n.counted = n.number("the number of vertices")
	if n.peek()-'0' <= 9 {
		n.firstMode = n.need("the number of vertices of the first mode")
	}
	n.fits(n.line, n.count)
	if n.firstMode > n.count {
		n.failf("the first mode has %d vertices, of %d in all", n.firstMode, n.count)
	}
	seen, stray := span{maxVertices, 0}, struct {
		line   int64
		number uint64
	}{}
	for n.nextLine(); n.inSection(); n.nextLine() {
		v, ok := n.index(anyVertex)
		if !ok {
			return
		}
		n.listed++
		if n.counted && n.listed > n.count {
			n.failf("line %d declares %d vertices, but this is one more; is *Edges or *Arcs missing?", n.vertexLine, n.count)
		} else if v == n.inOrder+1 {
			n.inOrder++
		} else {
			n.stop(n.reading.Sinks[0].Vertices(uint32(v), 1))
		}
		seen = (span{min(seen.first, v), max(seen.last, v)})
		if stray.line == 0 && (v == 0 || v > n.count) {
			stray.line = n.line
			stray.number = v
		}
	}
	// networkx and Infomap keep a graph's own numbers, and then list every vertex.
	switch {
	case !n.counted:
		n.count = n.listed
	case stray.line == 0:
		n.numbers = span{1, n.count}
	case n.listed == n.count:
		n.numbers = seen
		n.renumbered = true
	default:
		n.failAt(stray.line, "%v", span{1, n.count}.refuse(stray.number))
	}
}

// source reads the vertex that a line starts with, after its relation if it has one.
func (n *network) source() uint64 {
	word := n.word()
	if colon := bytes.IndexByte(word, ':'); colon >= 0 {
		if word = word[colon+1:]; len(word) == 0 {
			word = n.word()
		}
	}
	return n.vertex(word)
}

// vertex drops a minus sign, with which a list marks a negative weight.
func (n *network) vertex(word []byte) uint64 {
	v, ok := whole(bytes.TrimPrefix(word, []byte("-")))
	if !ok {
		n.failf("expected a vertex number, found %s", reading.Quote(word))
	} else if !n.numbers.has(v) {
		n.failf("%v", n.numbers.refuse(v))
	}
	return v
}

func (n *network) readPairs() {
	for n.nextLine(); n.inSection(); n.nextLine() {
		if n.peek() == '-' {
			n.failf("expected a vertex number, found %s", reading.Quote(n.word()))
		}
		u := n.source()
		v, ok := n.index(n.numbers)
		if !ok {
			n.failf("expected two vertex numbers, found one")
		}
		n.edge(u, v)
		n.ignore(reading.Weights, n.peek()-'0' <= 9)
		n.entries++
	}
}

func (n *network) readLists() {
	for n.nextLine(); n.inSection(); n.nextLine() {
		u := n.source()
		if !n.counted && n.err == nil {
			n.stop(n.reading.Sinks[0].Vertices(uint32(u), 1))
		}
		for b := n.peek(); b != '\n' && !comment(b); b = n.peek() {
			n.edge(u, n.vertex(n.word()))
			n.entries++
		}
	}
}

// readMatrix reads values, of which a zero is no edge. In a two-mode network
// the rows are the first mode and the columns the second.
func (n *network) readMatrix() {
	line := n.line
	rows := n.count
	columns := n.count - n.firstMode
	if n.firstMode > 0 {
		rows = n.firstMode
	}
	if n.renumbered || !n.counted && n.inOrder != n.listed {
		n.failf("a matrix needs vertices that are numbered from 1")
	}
	var found uint64
	overlong := false
	for n.nextLine(); n.inSection(); found++ {
		if n.nonzero() && found < rows*columns {
			n.edge(found/columns+1, n.firstMode+found%columns+1)
		}
		// A row may take several lines, but Pajek starts each on a new one.
		if b := n.peek(); b != '\n' && !comment(b) && columns > 0 && (found+1)%columns == 0 {
			overlong = true
			n.nextLine()
		}
	}
	if found != rows*columns {
		n.failAt(line, "a matrix of %d by %d has %d values, but this one has %d", rows, columns, rows*columns, found)
	}
	n.entries += found
	if overlong {
		n.notef("the matrix on line %d has %d columns, so further values in its rows were ignored", line, columns)
	}
}
