package markup

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

const (
	minWindowBytes = 4 << 10
	maxWindowBytes = 64 << 10
	// The window takes one part in windowShare of the memory, since a larger one only saves reads.
	windowShare = 32
	// writtenIDBytes holds the longest id, even if every byte of it is &quot;.
	writtenIDBytes = 6 * feed.MaxIDBytes
	// A decoded id is cut at the first character that makes it too long.
	decodedIDBytes = feed.MaxIDBytes + 8
	// heapBytes covers the emitter, names and the stacks of open elements.
	heapBytes = 40 << 10
)

// A graph is one file that is being read: it turns the ids of nodes and edges, as
// they are written, into vertices and edges.
type graph struct {
	window
	reading *reading.Reading
	content *input.Content
	emitter *reading.Emitter

	ends    [2]field // an edge's source and target; a node's id is the first
	decoded [2][]byte
	page    *charmap.Charmap // the encoding, if the file declares one of single bytes
	unknown bool             // it declares one that is neither that nor Unicode
	guessed bool             // the user knows that an encoding was assumed
	strict  bool             // an ampersand must start a known reference

	spellings spellings
}

// readGraph has parse read c, with buffers that last until it returns.
func readGraph(r *reading.Reading, c *input.Content, parse func(*graph) error) error {
	a := r.Job.Arena("reading")
	defer a.Free()
	g := &graph{reading: r, content: c, emitter: r.Emitter(c, 0)}
	g.from = c
	g.buf = job.Make[byte](a, job.Fit(r.Memory/windowShare, minWindowBytes, maxWindowBytes))
	for i := range g.ends {
		g.ends[i].text = job.Make[byte](a, writtenIDBytes)
		g.decoded[i] = job.Make[byte](a, decodedIDBytes)
	}
	if !a.Reserve(heapBytes) {
		return a.Err()
	}
	if err := parse(g); err != nil {
		return err
	}
	if g.err != io.EOF {
		return g.err
	}
	if s := &g.spellings; s.other != "" && !s.text {
		r.Notef(c, "the ids %s and %s spell integers in different ways, so all ids are text and are compared as written", s.first, s.other)
		if err := r.Sinks[0].AllText(); err != nil {
			return err
		}
	}
	return g.emitter.Flush()
}

// errorf returns the error for a fault at the place that has been reached. A
// failed read or damaged compression is the real fault, if there is one.
func (g *graph) errorf(format string, args ...any) error {
	if g.err != nil && g.err != io.EOF {
		return g.err
	}
	g.content.Abandon()
	if err := g.content.Verify(); err != nil {
		return err
	}
	return reading.Errorf(g.content, g.line(), format, args...)
}

// formatHint ends the message about a file that may be of another format.
const formatHint = "; if it is a graph in another format, name that with --format"

func (g *graph) noteFurtherGraphs() {
	g.reading.Notef(g.content, "the file holds several graphs, and only the first was read; put each in a file of its own to read the others")
}

// node declares the vertex whose id is in f.
func (g *graph) node(f *field) error {
	id, err := g.id(0, f)
	if err != nil {
		return err
	}
	return g.placed(g.emitter.Vertex(id))
}

// edge adds the edge between the ends.
func (g *graph) edge() error {
	var ids [2][]byte
	for i, name := range [...]string{"source", "target"} {
		if !g.ends[i].set {
			return g.errorf("an edge has no %s", name)
		}
		var err error
		if ids[i], err = g.id(i, &g.ends[i]); err != nil {
			return err
		}
	}
	return g.placed(g.emitter.Edge(ids[0], ids[1]))
}

func (g *graph) placed(err error) error {
	if _, ok := errors.AsType[reading.IDError](err); ok {
		return g.errorf("%w", err)
	}
	return err
}

func (g *graph) id(which int, f *field) ([]byte, error) {
	if f.cut {
		return nil, g.errorf("the id %s is longer than %d bytes", reading.Quote(f.text), feed.MaxIDBytes)
	}
	id, ok := decode(g.decoded[which][:0], f.text, g.pageOf(f.text), g.strict)
	if !ok {
		return nil, g.errorf("the id %s has an & that starts no predefined entity or character reference; other entities are never resolved", reading.Quote(f.text))
	}
	g.spellings.add(id)
	return id, nil
}

// pageOf returns the encoding of an id, or nil for UTF-8. The emitter's own guess
// would come too late, after references have brought in UTF-8.
func (g *graph) pageOf(id []byte) *charmap.Charmap {
	if g.page != nil || utf8.Valid(id) && (!g.unknown || utf8.RuneCount(id) == len(id)) {
		return g.page
	}
	if !g.guessed {
		g.guessed = true
		g.reading.Notef(g.content, "some ids are not UTF-8, and were read as Windows-1252; convert the file to UTF-8 if it has another encoding")
	}
	return charmap.Windows1252
}

// spellings watches how a file spells integers. In these formats "1" and "1.0"
// are two nodes, but to the importer they are one unless it takes all ids as text.
// That cannot matter as long as all integers are spelled in one way.
type spellings struct {
	text         bool // some id is no integer
	style        int
	first, other string // quoted: the first id, and the first of another style
}

func (s *spellings) add(id []byte) {
	if s.text {
		return
	}
	_, negative, ok := ident.ParseInt(id)
	if s.text = !ok; s.text {
		return
	}
	style := 0
	if point := bytes.IndexByte(id, '.'); point >= 0 {
		style = (len(id) - point) << 8
	}
	if id[0] == '+' || id[0] == '-' && !negative {
		style |= int(id[0])
	}
	switch {
	case s.first == "":
		s.first = reading.Quote(id)
		s.style = style
	case s.other == "" && style != s.style:
		s.other = reading.Quote(id)
	}
}

var errTooDeep = fmt.Errorf("the nesting is more than %d deep", maxDepth)
