package delimited

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
)

// findExtras looks for values beside the ends of the edges, and for a comment such as
// SNAP's that calls the graph directed.
func (g *guess) findExtras() {
	for _, r := range g.sampled {
		words := strings.FieldsFunc(strings.ToLower(strings.Join(r.cells, " ")), func(c rune) bool { return c < 'a' || c > 'z' })
		if r.comment && len(words) > 0 && words[0] == "directed" {
			g.r.Ignore(g.c, reading.Directions)
		} else if r.dictionary && bytes.Contains(g.head.text[r.start:min(r.end, len(g.head.text))], []byte("'weight'")) {
			g.r.Ignore(g.c, reading.Weights)
		}
	}
	for column := range g.width {
		switch {
		case slices.Contains(g.columns[:], column):
		case g.header == nil && column == 2 && most(g.rows, func(r sampled) bool { return isNumber(r.cell(2)) }):
			g.r.Ignore(g.c, reading.Weights)
		case strings.EqualFold(g.rows[0].cell(column), "directed"): // Gephi's column Type
			g.r.Ignore(g.c, reading.Directions)
		}
	}
}
