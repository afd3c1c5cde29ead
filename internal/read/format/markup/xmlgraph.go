package markup

import (
	"bytes"
	"hash/maphash"
	"slices"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// maxBindings is the most namespace declarations in force at once.
const maxBindings = 256

// An xmlReader reads GraphML and GEXF. Both have node and edge elements with the
// same attributes, at any depth within a graph; they differ in what lies around
// those, and in the elements that hold the user's data.
type xmlReader struct {
	xmlScanner
	gexf     bool
	graphs   int // those that lie in no other
	inGraph  int // the depth of the content of such a graph while it is open, else 0
	slice    bool
	slices   bool // the first graph is a slice of time
	value    field
	bindings []binding
	home     binding // that of the root's name
}

// A binding is a namespace declaration, with its names as hashes.
type binding struct {
	prefix, uri uint64
	depth       int32 // of the element that has it
	standard    bool  // no namespace, or the one that GraphML or a version of GEXF defines
}

func readXML(r *reading.Reading, c *input.Content) error {
	return readGraph(r, c, func(g *graph) error {
		g.strict = true
		p := &xmlReader{xmlScanner: newXMLScanner(g), bindings: make([]binding, 0, maxBindings)}
		p.value.text = make([]byte, 0, maxNameBytes)
		if err := p.root(); err != nil {
			return err
		}
		for len(p.open) > 0 {
			t, err := p.nextTag(true)
			if t == startTag && err == nil {
				err = p.element()
			}
			if err != nil {
				return err
			}
		}
		return p.finish()
	})
}

func (p *xmlReader) root() error {
	if b, _, ok := p.skipSpace(); !ok {
		return p.errorf("expected XML, but the file is empty")
	} else if b != '<' {
		text := p.ahead(maxNameBytes)
		return p.errorf("expected XML, found %s"+formatHint, reading.Quote(text))
	}
	if t, err := p.nextTag(false); err != nil {
		return err
	} else if t == noTag {
		return p.cutShort()
	}
	prefix, local := splitName(p.name.text)
	switch p.gexf = is(local, "gexf"); {
	case is(local, "html"):
		return p.errorf("this is an HTML page, not a graph; the download may have failed")
	case !p.gexf && !is(local, "graphml"):
		return p.errorf("this is XML with the root element %s; of XML, only GraphML and GEXF can be read", reading.Quote(p.name.text))
	}
	err := p.attributes(false, false)
	p.home, _ = p.lookUp(prefix)
	return err
}

func (p *xmlReader) finish() error {
	switch t, err := p.nextTag(false); {
	case err != nil:
		return err
	case t != noTag:
		return p.errorf("the element %s comes after the end of the document; give each document as a file of its own", reading.Quote(p.name.text))
	case p.graphs == 0:
		return p.errorf("the document has no graph element")
	}
	return nil
}

// element reads a start tag, and passes over the element if it holds no nodes or
// edges. Unknown elements of the format's namespace are entered, so that a wrapper
// hides no edges.
func (p *xmlReader) element() error {
	depth := len(p.open)
	for len(p.bindings) > 0 && int(p.bindings[len(p.bindings)-1].depth) >= depth {
		p.bindings = p.bindings[:len(p.bindings)-1]
	}
	if depth < p.inGraph {
		p.inGraph = 0
	}
	prefix, name := splitName(p.name.text)
	node, edge := is(name, "node"), is(name, "edge")
	if err := p.attributes(node, edge); err != nil {
		return err
	}
	switch native := p.isNative(prefix); {
	case is(name, "include"), native && is(name, "locator"):
		return p.errorf("the element %s refers to another file for a part of the graph, and no such file is ever opened", reading.Quote(p.name.text))
	case !native:
	case (node || edge) && p.inGraph == 0:
		return p.errorf("the element %s lies outside the graph", reading.Quote(p.name.text))
	case edge:
		return p.edge()
	case node && !p.ends[0].set:
		return p.errorf("a node has no id")
	case node:
		return p.node(&p.ends[0])
	case is(name, "hyperedge"):
		return p.errorf("the graph has a hyperedge, which a simple graph cannot hold; replace it with edges")
	case is(name, "graph") && p.inGraph == 0:
		if p.enterGraph() {
			p.inGraph = depth + 1
			return nil
		}
	case !holdsData(name):
		return nil
	}
	return p.skipContent(depth)
}

func holdsData(name []byte) bool {
	return slices.ContainsFunc([]string{"data", "attvalues", "key", "desc", "attributes", "meta"}, func(data string) bool { return is(name, data) })
}

// enterGraph reports whether a graph that lies in no other is to be read. Those
// after the first may use its ids for other nodes, unless all are slices of time.
func (p *xmlReader) enterGraph() bool {
	p.graphs++
	if p.graphs == 1 {
		p.slices = p.gexf && p.slice
		return true
	}
	if p.slices && p.slice {
		return true
	}
	p.noteFurtherGraphs()
	return false
}

// attributes reads the rest of a start tag, and keeps what the reader has use for.
func (p *xmlReader) attributes(node, edge bool) error {
	depth := len(p.open)
	p.ends[0].reset()
	p.ends[1].reset()
	p.slice = false
	for {
		if more, err := p.nextAttribute(); !more {
			return err
		}
		var f *field
		name := p.attribute.text
		prefix, declares := bytes.CutPrefix(name, []byte("xmlns:"))
		switch {
		case node && string(name) == "id", edge && string(name) == "source":
			f = &p.ends[0]
		case edge && string(name) == "target":
			f = &p.ends[1]
		case edge && string(name) == "weight":
			p.reading.Ignore(p.content, reading.Weights)
		case string(name) == "xmlns":
			prefix = nil
			declares = true
			fallthrough
		case declares, string(name) == "mode", tellsExtra(name):
			f = &p.value
			f.reset()
		}
		if f != nil && f.set {
			return p.errorf("the attribute %s is given twice", reading.Quote(name))
		}
		if err := p.readValue(f); err != nil {
			return err
		}
		switch {
		case f == nil:
		case f != &p.value:
			f.set = true
		case tellsExtra(name):
			if is(f.text, "directed") {
				p.reading.Ignore(p.content, reading.Directions)
			} else if is(f.text, "weight") {
				p.reading.Ignore(p.content, reading.Weights)
			}
		case !declares:
			p.slice = string(f.text) == "slice"
		case len(p.bindings) == maxBindings:
			return p.errorf("more than %d namespaces are declared", maxBindings)
		default:
			p.bindings = append(p.bindings, binding{
				prefix: maphash.Bytes(p.seed, prefix), uri: maphash.Bytes(p.seed, f.text), depth: int32(depth), standard: isStandard(f.text),
			})
		}
	}
}

// tellsExtra reports whether an attribute can say that edges have directions or weights.
func tellsExtra(name []byte) bool {
	return string(name) == "edgedefault" || string(name) == "defaultedgetype" || string(name) == "attr.name"
}

func isStandard(uri []byte) bool {
	has := func(part string) bool { return bytes.Contains(uri, []byte(part)) }
	return len(uri) == 0 || has("graphml.graphdrawing.org/xmlns") || has("gexf.net/") && !has("viz")
}

// lookUp returns the declaration of a prefix, or just its hash if there is none.
func (p *xmlReader) lookUp(prefix []byte) (b binding, declared bool) {
	hash := maphash.Bytes(p.seed, prefix)
	for _, b := range slices.Backward(p.bindings) {
		if b.prefix == hash {
			return b, true
		}
	}
	return binding{prefix: hash}, false
}

// isNative reports whether a name with the prefix belongs to the format. Writers
// misspell its namespace in many ways, so that of the root counts, whatever it is.
func (p *xmlReader) isNative(prefix []byte) bool {
	b, declared := p.lookUp(prefix)
	if !declared {
		return len(prefix) == 0 || b.prefix == p.home.prefix
	}
	return b.standard || b.uri == p.home.uri
}
