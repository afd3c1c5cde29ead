package markup

import (
	"bytes"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// keyBytes is how much of a key is kept, which is enough for a message.
const keyBytes = 64

// isGML reports whether c starts with keys and values that lead to a list "graph".
func isGML(c *input.Content) bool {
	if !mayStartWith(c, func(b byte) bool { return isLetter(b) || b == '#' }) {
		return false
	}
	head, _ := c.Peek(input.PeekBytes)
	w, key := over(head), field{text: make([]byte, 0, keyBytes)}
	for {
		if b, _, _ := nextToken(&w, false); !isLetter(b) {
			return false
		}
		key.reset()
		readWord(&w, &key)
		switch b, _, _ := nextToken(&w, true); b {
		case '[':
			w.at++
			b, _, ok := nextToken(&w, false)
			return is(key.text, "graph") && (!ok || isLetter(b) || b == '_' || b == ']')
		case '"':
			readString(&w, nil)
		default:
			readWord(&w, nil)
		}
	}
}

// is compares a name with one in lower case, in any case.
func is(name []byte, lower string) bool {
	if len(name) != len(lower) {
		return false
	}
	for i, b := range name {
		if b|0x20 != lower[i] {
			return false
		}
	}
	return true
}

// nextToken passes over white space and comments, like skipSpace. Right after a
// key, # before a letter or digit starts a value, such as a colour without quotes.
func nextToken(w *window, afterKey bool) (next byte, newLine, ok bool) {
	for {
		b, ended, ok := w.skipSpace()
		newLine = newLine || ended
		if b != '#' {
			return b, newLine, ok
		}
		if text := w.ahead(2); afterKey && !newLine && len(text) > 1 && (isLetter(text[1]) || text[1]-'0' <= 9) {
			return b, false, true
		}
		w.until(lineEnd, nil)
	}
}

func readWord(w *window, f *field) { w.until(space|quote|bracket, f) }

// readString reads from an opening quote, and reports whether the string ends.
func readString(w *window, f *field) bool {
	for w.at++; ; f.add('"') {
		last, ok := w.through('"', f)
		if !ok || last != '\\' || !stringGoesOn(w) {
			return ok
		}
		if f != nil && !f.cut {
			f.text = f.text[:len(f.text)-1]
		}
	}
}

// stringGoesOn judges a quote after a backslash. GML has no escapes, so a string
// may end in a backslash, but some programs write a quote within one that way.
// The string goes on if the quote cannot be the end of a value, or the line's next
// quote without a backslash can.
func stringGoesOn(w *window) bool {
	const lookahead = 512
	text := w.ahead(lookahead)
	text = text[:min(len(text), lookahead)]
	endsValue := func(i int) bool { return i == len(text) || text[i] == ']' || classes[text[i]]&space != 0 }
	if !endsValue(0) {
		return true
	}
	for i, b := range text {
		if classes[b]&lineEnd != 0 {
			return false
		}
		if b == '"' && text[i-1] != '\\' {
			return endsValue(i + 1)
		}
	}
	return len(text) == lookahead
}

// A gmlList is what a list means to the reader.
type gmlList uint8

const (
	gmlOther gmlList = iota
	gmlFile
	gmlGraph
	gmlNode
	gmlEdge
	gmlInnerGraph
)

type gmlReader struct {
	*graph
	key, again field
	open       []gmlList
	graphs     int
	noted      [2]bool // a node without an id, and a repeated key
}

func readGML(r *reading.Reading, c *input.Content) error {
	return readGraph(r, c, func(g *graph) error {
		p := &gmlReader{graph: g, open: append(make([]gmlList, 0, maxDepth+1), gmlFile)}
		p.key.text = make([]byte, 0, keyBytes)
		p.again.text = make([]byte, 0, writtenIDBytes)
		return p.read()
	})
}

func (p *gmlReader) read() error {
	for {
		var err error
		switch b, _, ok := nextToken(&p.window, false); {
		case !ok && len(p.open) > 1:
			return p.errorf("the file ends before a ] closes the list in hand; it may be cut short")
		case !ok && p.graphs == 0:
			return p.errorf(`expected GML, but found no list "graph"` + formatHint)
		case !ok:
			return nil
		case b == ']':
			p.at++
			err = p.closeList()
		case b == '[' || b == '"':
			return p.errorf("expected a GML key, found %c", b)
		default:
			err = p.entry()
		}
		if err != nil {
			return err
		}
	}
}

// entry reads a key, and its value or the opening of its list.
func (p *gmlReader) entry() error {
	p.key.reset()
	readWord(&p.window, &p.key)
	if bytes.IndexByte(p.key.text, 0) >= 0 {
		return p.errorf("expected a GML key, found a zero byte; the file is damaged")
	}
	b, newLine, ok := nextToken(&p.window, true)
	within := p.open[len(p.open)-1]
	switch {
	case b == '[':
		p.at++
		return p.openList(within)
	case within == gmlGraph && (is(p.key.text, "node") || is(p.key.text, "edge")) && ok:
		return p.errorf("expected [ after %s", reading.Quote(p.key.text))
	case !ok || b == ']':
		return nil
	}
	end := p.wanted(within)
	// A value of several bare words, or of none, must not swallow the next key.
	if newLine && isLetter(b) && (end == nil || is(p.key.text, "label")) {
		return nil
	}
	f := end
	if end != nil && end.set {
		f = &p.again
		f.reset()
	}
	if b != '"' {
		readWord(&p.window, f)
		plainInteger(f)
	} else {
		line := p.line()
		if !readString(&p.window, f) {
			return p.errorf("the file ends within the string that starts on line %d; it may be cut short", line)
		}
	}
	if f == &p.again && !p.noted[1] && !is(p.key.text, "label") && !bytes.Equal(f.text, end.text) {
		p.noted[1] = true
		p.reading.Notef(p.content, "a node or edge has the key %s twice; the first was taken, and the second as an attribute", reading.Quote(p.key.text))
	}
	if end != nil {
		end.set = true
	} else if within == gmlEdge && (is(p.key.text, "weight") || is(p.key.text, "value")) {
		p.reading.Ignore(p.content, reading.Weights)
	} else if within == gmlGraph && is(p.key.text, "directed") && b == '1' {
		p.reading.Ignore(p.content, reading.Directions)
	}
	return nil
}

// wanted returns where the value of the key belongs, or nil.
func (p *gmlReader) wanted(within gmlList) *field {
	switch key := p.key.text; {
	case within == gmlNode && is(key, "id"), within == gmlEdge && is(key, "source"):
		return &p.ends[0]
	case within == gmlNode && is(key, "label"), within == gmlEdge && is(key, "target"):
		return &p.ends[1]
	}
	return nil
}

// plainInteger gives an integer without quotes its usual spelling. Such a value
// is a number, so 7, +7, 007 and 7.0 are one node.
func plainInteger(f *field) {
	if f == nil || f.cut || len(f.text) < 2 || f.text[0]-'1' < 9 && f.text[len(f.text)-1] != '0' {
		return
	}
	digits, negative := bytes.CutPrefix(f.text, []byte("-"))
	if !negative {
		digits = bytes.TrimPrefix(digits, []byte("+"))
	}
	for len(digits) > 1 && digits[0] == '0' && digits[1] != '.' {
		digits = digits[1:]
	}
	magnitude, _, ok := ident.ParseInt(digits)
	if !ok || digits[0]-'0' > 9 {
		return
	}
	f.text = f.text[:0]
	if negative && magnitude > 0 {
		f.text = f.text[:1]
	}
	f.text = ident.AppendInline(f.text, ident.Unsigned, int64(magnitude))
}

func (p *gmlReader) openList(within gmlList) error {
	if len(p.open) > maxDepth {
		return p.errorf("%w", errTooDeep)
	}
	list, key := gmlOther, p.key.text
	switch node, edge := is(key, "node"), is(key, "edge"); {
	case within == gmlOther:
	case is(key, "graph") && within != gmlFile:
		list = gmlInnerGraph
	case is(key, "graph"):
		p.graphs++
		if p.graphs == 1 {
			list = gmlGraph
		} else if p.graphs == 2 {
			p.noteFurtherGraphs()
		}
	case !node && !edge:
	case within == gmlFile:
		return p.errorf("the list %s lies outside the graph", reading.Quote(key))
	case within == gmlInnerGraph:
		return p.errorf("the list %s belongs to a graph within the graph, which GML does not define", reading.Quote(key))
	case within == gmlGraph:
		list = gmlEdge
		if node {
			list = gmlNode
		}
		p.ends[0].reset()
		p.ends[1].reset()
	}
	p.open = append(p.open, list)
	return nil
}

func (p *gmlReader) closeList() error {
	list := p.open[len(p.open)-1]
	p.open = p.open[:len(p.open)-1]
	switch id, label := &p.ends[0], &p.ends[1]; {
	case list == gmlFile:
		return p.errorf("a ] closes no list")
	case list == gmlEdge:
		return p.edge()
	case list != gmlNode:
		return nil
	case id.set:
		return p.node(id)
	case !label.set:
		return p.errorf("a node has neither an id nor a label")
	case !p.noted[0]:
		p.noted[0] = true
		p.reading.Notef(p.content, "some nodes have no id, so their labels were taken as their ids")
	}
	return p.node(&p.ends[1])
}
