package markup

import (
	"bytes"
	"hash/maphash"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// maxNameBytes is the longest name of an element or attribute.
const maxNameBytes = 1024

// isXML reports whether c starts as only XML does. An edge list of ids in angle
// brackets does not, and HTML is left to be refused as a failed download.
func isXML(c *input.Content) bool {
	if !mayStartWith(c, func(b byte) bool { return b == '<' }) {
		return false
	}
	head, _ := c.Peek(input.PeekBytes)
	w, name := over(head), field{text: make([]byte, 0, maxNameBytes)}
	w.skipSpace()
	if w.accept("<?xml") || w.accept("<!--") {
		return true
	}
	doctype := w.accept("<!DOCTYPE")
	if doctype {
		w.skipSpace()
	} else if !w.accept("<") {
		return false
	}
	next, _ := w.until(space|xmlMark, &name)
	switch _, local := splitName(name.text); {
	case is(local, "html"):
		return false
	case doctype || is(local, "graphml") || is(local, "gexf"):
		return true
	case classes[next]&space == 0:
		return false
	}
	w.skipSpace()
	w.until(space|xmlMark, nil)
	return w.accept(`="`) || w.accept(`='`)
}

func splitName(name []byte) (prefix, local []byte) {
	if i := bytes.IndexByte(name, ':'); i >= 0 {
		return name[:i], name[i+1:]
	}
	return nil, name
}

// An xmlScanner finds the tags of a document. It resolves nothing that a document
// type declares.
type xmlScanner struct {
	*graph
	name      field // of the tag in hand
	attribute field
	seed      maphash.Seed
	open      []uint64 // hashes of the open elements' names
}

func newXMLScanner(g *graph) xmlScanner {
	s := xmlScanner{graph: g, seed: maphash.MakeSeed(), open: make([]uint64, 0, maxDepth)}
	s.name.text = make([]byte, 0, maxNameBytes)
	s.attribute.text = make([]byte, 0, maxNameBytes)
	return s
}

type tag uint8

const (
	noTag tag = iota // the document has ended
	startTag
	endTag
)

// nextTag reads the name of the next start tag, or all of an end tag. With guard
// set it refuses text that may stand for elements.
func (s *xmlScanner) nextTag(guard bool) (tag, error) {
	for {
		if ok, err := s.skipText(guard); err != nil || !ok && len(s.open) == 0 {
			return noTag, err
		}
		text := s.ahead(1)
		ok := len(text) > 0
		switch {
		case !ok:
		case text[0] == '/':
			s.at++
			return endTag, s.readEndTag()
		case text[0] == '?':
			ok = s.instruction()
		case text[0] != '!':
			return startTag, s.readName(&s.name)
		case s.accept("!--"):
			ok = s.skipPast("-->")
		case s.accept("![CDATA["):
			ok = s.skipPast("]]>")
		case len(s.open) == 0:
			ok = s.skipDeclaration()
		default:
			return noTag, s.unexpected("a comment or CDATA after <")
		}
		if !ok {
			return noTag, s.cutShort()
		}
	}
}

// skipText passes over the next <, and reports whether there is one.
func (s *xmlScanner) skipText(guard bool) (bool, error) {
	if !guard {
		_, ok := s.through('<', nil)
		return ok, nil
	}
	for ; ; s.at++ {
		switch b, ok := s.until(xmlText, nil); {
		case !ok:
			return false, nil
		case b == '<':
			s.at++
			return true, nil
		case b == 0:
			return false, s.errorf("found a zero byte; the file is damaged")
		}
		text := s.ahead(referenceBytes)
		if _, length := reference(text); length == 0 {
			return false, s.errorf("the entity at %s may stand for nodes or edges, and entities are never resolved", reading.Quote(text[:min(len(text), referenceBytes)]))
		}
	}
}

func (s *xmlScanner) cutShort() error {
	return s.errorf("the file ends before its XML does; it may be cut short")
}

func (s *xmlScanner) unexpected(want string) error {
	const shown = 12
	text := s.ahead(shown)
	if len(text) < shown && bytes.IndexByte(text, '>') < 0 {
		return s.cutShort()
	}
	return s.errorf("expected %s, found %s", want, reading.Quote(text[:min(len(text), shown)]))
}

// instruction passes over a processing instruction, and heeds a declared encoding.
func (s *xmlScanner) instruction() bool {
	if len(s.open) == 0 && s.accept("?xml") {
		const declarationBytes = 256
		text := s.ahead(declarationBytes)
		text, _, _ = bytes.Cut(text[:min(len(text), declarationBytes)], []byte("?>"))
		if len(text) > 0 && classes[text[0]]&space != 0 {
			page, known := declaredPage(text)
			s.page = page
			s.unknown = !known
		}
	}
	return s.skipPast("?>")
}

// skipDeclaration passes over a declaration before the root, or over a document
// type up to its inner declarations, which are then met one by one.
func (s *xmlScanner) skipDeclaration() bool {
	for text := s.ahead(1); len(text) > 0; text = s.ahead(1) {
		s.at++
		switch b := text[0]; b {
		case '>', '[':
			return true
		case '"', '\'':
			s.through(b, nil)
		}
	}
	return false
}

func (s *xmlScanner) readName(f *field) error {
	f.reset()
	switch _, ok := s.until(space|xmlMark, f); {
	case f.cut:
		return s.errorf("the name %s is longer than %d bytes", reading.Quote(f.text), maxNameBytes)
	case !ok || len(f.text) == 0:
		return s.unexpected("a name")
	}
	return nil
}

func (s *xmlScanner) readEndTag() error {
	if err := s.readName(&s.name); err != nil {
		return err
	}
	s.skipSpace()
	if !s.accept(">") {
		return s.unexpected(">")
	}
	last := len(s.open) - 1
	if last < 0 || s.open[last] != maphash.Bytes(s.seed, s.name.text) {
		return s.errorf("the end tag %s does not match the element that is open", reading.Quote(s.name.text))
	}
	s.open = s.open[:last]
	return nil
}

// nextAttribute reads the name of a start tag's next attribute. At the end of the
// tag it reports false, and the element is then open unless it is empty.
func (s *xmlScanner) nextAttribute() (bool, error) {
	switch b, _, _ := s.skipSpace(); {
	case b == '/' && s.accept("/>"):
		return false, nil
	case b != '>':
		err := s.readName(&s.attribute)
		return err == nil, err
	case len(s.open) == maxDepth:
		return false, s.errorf("%w", errTooDeep)
	}
	s.at++
	s.open = append(s.open, maphash.Bytes(s.seed, s.name.text))
	return false, nil
}

// readValue reads the value of the attribute in hand into f, which may be nil.
func (s *xmlScanner) readValue(f *field) error {
	s.skipSpace()
	if !s.accept("=") {
		return s.unexpected("= after the attribute " + reading.Quote(s.attribute.text))
	}
	mark, _, _ := s.skipSpace()
	if mark != '"' && mark != '\'' {
		return s.unexpected("a value in quotes")
	}
	s.at++
	if _, ok := s.through(mark, f); !ok {
		return s.cutShort()
	}
	return nil
}

// skipAttributes passes over the rest of a start tag.
func (s *xmlScanner) skipAttributes() error {
	for {
		if more, err := s.nextAttribute(); !more {
			return err
		}
		if err := s.readValue(nil); err != nil {
			return err
		}
	}
}

// skipContent passes over elements until only depth are open.
func (s *xmlScanner) skipContent(depth int) error {
	for len(s.open) > depth {
		t, err := s.nextTag(false)
		if t == startTag && err == nil {
			err = s.skipAttributes()
		}
		if err != nil {
			return err
		}
	}
	return nil
}
