// Package numbered reads the text formats that have a grammar of lines, most of
// which declare their sizes and number their vertices.
package numbered

import (
	"math"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// Formats is in the order of detection.
var Formats = []reading.Format{
	{Name: "mtx", Signed: signedMTX, Named: namedMTX, Read: with(readMTX)},
	{Name: "konect", Signed: signedKONECT, Read: with(readKONECT)},
	{Name: "ligra", Signed: signedLigra, Read: with(readLigra), Edges: ligraEdges},
	{Name: "dimacs", Signed: signedDIMACS, Named: namedDIMACS, Read: with(readDIMACS)},
	{Name: "pajek", Signed: signedPajek, Named: namedPajek, Read: with(readPajek)},
	{Name: "metis", Signed: signedMETIS, Named: namedMETIS, Read: with(readMETIS), Edges: metisEdges},
	{Name: "adjlist", Signed: signedAdjList, Named: namedAdjList, Read: with(readAdjList)},
}

const (
	maxVertices = math.MaxUint32

	// A declared vertex takes no room in the file, but time and scratch space in
	// the import. So a file may declare only so many, and more for each entry.
	freeVertices     = 1 << 24
	verticesPerEntry = 16

	orEdgeList = "; if this is a plain edge list, use --format edgelist"
)

// A parser is the reading of one input. Like its scanner it keeps the first
// error, and does nothing more after it.
type parser struct {
	scanner
	reading *reading.Reading
	emitter *reading.Emitter
}

// with turns the grammar of a format into its reader.
func with(grammar func(*parser)) func(*reading.Reading, *input.Content) error {
	return func(r *reading.Reading, c *input.Content) error {
		p := &parser{scanner: newScanner(c), reading: r, emitter: r.Emitter(c, 0)}
		if r.Columns != [2]string{} || r.Header != reading.HeaderAuto {
			p.notef("this is no table, so --columns and --header do not apply%s", orEdgeList)
		}
		grammar(p)
		if p.err != nil {
			return p.err
		}
		return p.emitter.Flush()
	}
}

func (p *parser) notef(format string, args ...any) {
	if p.err == nil {
		p.reading.Notef(p.content, format, args...)
	}
}

// ignore records an extra, if the input has it.
func (p *parser) ignore(extra reading.Extra, has bool) {
	if has && p.err == nil {
		p.reading.Ignore(p.content, extra)
	}
}

// edge takes two numbers that have been checked against maxVertices.
func (p *parser) edge(u, v uint64) {
	if p.err == nil {
		p.stop(p.emitter.Pair(uint32(u), uint32(v)))
	}
}

// index reads the number of a vertex.
func (p *parser) index(within span) (v uint64, ok bool) {
	if v, ok = p.number("a vertex number"); ok && !within.has(v) {
		p.failf("%v", within.refuse(v))
		return 0, false
	}
	return v, ok
}

// vertexCount reads how many vertices there are.
func (p *parser) vertexCount() uint64 {
	n := p.need("the number of vertices")
	p.fits(p.line, n)
	return n
}

func (p *parser) fits(line int64, vertices uint64) {
	if vertices > maxVertices {
		p.failAt(line, "%d vertices are more than the %d that a store holds", vertices, uint64(maxVertices))
	}
}

// borneOut reports whether a file of so many entries may declare so many vertices.
func (p *parser) borneOut(line int64, vertices, entries uint64) bool {
	if most := freeVertices + verticesPerEntry*entries; vertices > most {
		p.failAt(line, "%d vertices are declared, but a file of %d entries may declare at most %d", vertices, entries, most)
	}
	return p.err == nil
}

// declare gives the vertices that a line declared, once the entries are counted.
func (p *parser) declare(line int64, first uint32, count, entries uint64) {
	if p.borneOut(line, count, entries) {
		p.stop(p.reading.Sinks[0].Vertices(first, int64(count)))
	}
}

// declareSides is declare for a bipartite file.
func (p *parser) declareSides(line int64, left, right, entries uint64) {
	if p.borneOut(line, left+right, entries) {
		p.stop(p.emitter.Sides(left, right))
	}
}

// expect refuses a file that has not as many things as a line declared.
func (p *parser) expect(line int64, things string, declared, found uint64, advice string) {
	switch {
	case found < declared:
		p.failAt(line, "%d %s are declared, but the file ends after %d, so it may be cut short%s", declared, things, found, advice)
	case found > declared:
		p.failAt(line, "%d %s are declared, but the file has %d%s", declared, things, found, advice)
	}
}

// plausible returns a declared number of edges as an estimate, if the file has
// room for them.
func plausible(c *input.Content, edges uint64) int64 {
	_, size, plain := c.Extent()
	if !plain {
		return 0
	}
	return int64(min(edges, uint64(size)/2))
}
