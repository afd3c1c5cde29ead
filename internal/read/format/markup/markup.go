// Package markup reads the formats that nest: GML, GraphML and GEXF.
//
// Its scanners keep only the ids of the node or edge in hand, and pass over all
// else, so their memory does not depend on the file. That rules out encoding/xml,
// which holds each text, comment and attribute whole.
package markup

import (
	"bytes"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// Formats is in the order of detection. The root element, which can lie far into
// a file, tells GraphML from GEXF, so the first takes all XML and both read either.
var Formats = []reading.Format{
	{Name: "graphml", Signed: isXML, Named: named(".graphml"), Read: readXML},
	{Name: "gexf", Named: named(".gexf"), Read: readXML},
	{Name: "gml", Signed: isGML, Named: named(".gml"), Read: readGML},
}

// maxDepth is the deepest nesting of elements or lists.
const maxDepth = 1000

// named claims the files with an extension, unless they start with a line of
// numbers. The text of a failed download is thus refused, not read as edges.
func named(extension string) func(*input.Content) bool {
	return func(c *input.Content) bool {
		if !strings.HasSuffix(c.Base(), extension) {
			return false
		}
		head, _ := c.Peek(input.PeekBytes)
		for line := range bytes.Lines(head) {
			if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' && line[0] != '%' {
				return len(bytes.Trim(line, "0123456789+-.,; \t\r")) > 0
			}
		}
		return true
	}
}

// mayStartWith reports whether the first byte of c is white space or one that
// ok accepts. It spares most streams the wait for a whole peek.
func mayStartWith(c *input.Content, ok func(byte) bool) bool {
	first, _ := c.Peek(1)
	return len(first) == 1 && (classes[first[0]]&space != 0 || ok(first[0]))
}

func isLetter(b byte) bool { return (b|0x20)-'a' < 26 }
