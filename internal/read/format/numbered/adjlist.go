package numbered

import (
	"bytes"
	"errors"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// An adjacency list has a vertex and its neighbours on each line, with any ids:
//
//	VERTEX[:] NEIGHBOUR NEIGHBOUR ...
//
// The multi-line form of networkx has VERTEX DEGREE, and then a line
// NEIGHBOUR {ATTRIBUTES} for each neighbour.

// signedAdjList knows the three comments that networkx writes: the command, the
// time, and the name. Its earliest versions put them above edge lists too, whose
// lines are all alike.
func signedAdjList(c *input.Content) bool {
	line, width := 0, 0
	for words := range (&head{content: c}).lines() {
		line++
		switch {
		case len(words) == 0 || (words[0][0] == '#') != (line <= 3):
			return false
		case line == 2 && (len(words) != 7 || !oneOf(words[1], "GMT")):
			return false
		case line == 4:
			width = len(words)
		case line > 4 && (len(words) != width || width > 1 && attributes(words[1])):
			return true
		}
	}
	return width == 1 || width > 3
}

func namedAdjList(c *input.Content) bool { return hasExtension(c, ".adjlist", ".adjl") }

// An adjListStyle is what the first lines show of how the rest is written.
type adjListStyle struct{ multiline, commas, tuples bool }

func sampleAdjList(c *input.Content) (s adjListStyle) {
	listed, punctuated := 0, 0 // lines of several ids, and those with commas
	for words := range (&head{content: c}).statements() {
		s.multiline = s.multiline || len(words) > 1 && attributes(words[1])
		s.tuples = s.tuples || words[0][0] == '(' && bytes.HasSuffix(words[0], []byte(","))
		if bytes.ContainsAny(bytes.Join(words, nil), ",;") {
			listed++
			punctuated++
		} else if len(words) > 2 && !arrow(words[1]) || len(words) > 3 {
			listed++
		}
	}
	s.commas = punctuated > 0 && punctuated == listed && !s.multiline
	return s
}

// attributes reports whether a word starts a dictionary of Python.
func attributes(word []byte) bool { return oneOf(word, "{}") || bytes.HasPrefix(word, []byte("{'")) }

func arrow(word []byte) bool { return oneOf(word, ":", "->") }

func readAdjList(p *parser) {
	style := sampleAdjList(p.content)
	if style.tuples {
		p.statement()
		p.failf("the ids are tuples with blanks in them, so they cannot be told apart; write the graph with plain ids")
	}
	if style.commas {
		p.separateBy(",;[]")
		p.notef("commas, semicolons and square brackets were taken to set ids apart")
	}
	var u []byte
	for ; p.statement(); p.nextLine() {
		if u = append(u[:0], p.id()...); len(u) > 1 && u[len(u)-1] == ':' && u[len(u)-2] != ':' {
			u = u[:len(u)-1]
		}
		if style.multiline {
			readNeighbourLines(p, u)
		} else {
			readNeighbours(p, u)
		}
	}
}

func readNeighbours(p *parser, u []byte) {
	alone := true
	for first := true; p.peek() != '#'; first = false {
		v := p.id()
		if v == nil {
			break
		}
		if v[0] == '{' && attributes(v) {
			p.failf("expected an id, found attributes%s", orEdgeList)
		} else if !first || !arrow(v) {
			alone = false
			p.emitted(p.emitter.Edge(u, v))
		}
	}
	if alone && p.err == nil {
		p.emitted(p.emitter.Vertex(u))
	}
}

func readNeighbourLines(p *parser, u []byte) {
	line, degree := p.line, p.need("the number of neighbours")
	if degree == 0 && p.err == nil {
		p.emitted(p.emitter.Vertex(u))
	}
	for found := range degree {
		p.nextLine()
		if !p.statement() {
			p.expect(line, "neighbours", degree, found, "")
			return
		}
		if v := p.id(); v != nil {
			p.emitted(p.emitter.Edge(u, v))
		}
		if b := p.peek(); b != '{' && b != '\n' {
			p.failf("expected one neighbour of the vertex on line %d, and its attributes", line)
		}
	}
}

// id is word, where text copied from a web page could join several ids into one.
func (p *parser) id() []byte {
	word := p.word()
	if bytes.Contains(word, []byte("\u00a0")) {
		p.failf("%s has a no-break space; make it a space if it sets ids apart, else another character", reading.Quote(word))
		return nil
	}
	return word
}

// emitted takes the result of giving ids as they were written.
func (p *parser) emitted(err error) {
	if err == nil {
		return
	}
	if bad, ok := errors.AsType[reading.IDError](err); ok {
		p.failf("%v", bad)
	}
	p.stop(err)
}
