package format_test

import (
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/orient"
)

func TestWeightsAndDirectionsAreNoted(t *testing.T) {
	const both = reading.Weights | reading.Directions
	const nodes = `<node id="1"/><node id="2"/>`
	for _, c := range []struct {
		name, text string
		want       reading.Extra
	}{
		{"g", "# Undirected graph\n1 2\n2 3\n", 0},
		{"g", "# Directed graph\n1 2\n2 3\n", reading.Directions},
		{"g", "1 2 0.5\n2 3 1\n", reading.Weights},
		{"g", "1 2 {'weight': 4}\n2 3 {'weight': 1}\n", reading.Weights},
		{"g", "Source,Target,Type,Weight\n1,2,Directed,3\n", both},
		{"g", "source,target,colour\n1,2,red\n", 0},
		{"g", "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", 0},
		{"g", "%%MatrixMarket matrix coordinate real general\n2 2 1\n2 1 0.5\n", both},
		{"g", "% sym unweighted\n1 2\n", 0},
		{"g", "% asym positive\n1 2 3\n", both},
		{"g", "p sp 2 1\na 1 2 7\n", both},
		{"g.metis", "2 1 1\n2 5\n1 5\n", reading.Weights},
		{"g", "WeightedAdjacencyGraph\n2\n1\n0\n1\n1\n9\n", reading.Weights},
		{"g", "*Vertices 2\n*Arcs\n*Edges\n1 2\n", 0},
		{"g", "*Vertices 2\n*Arcs\n1 2 0.5\n", both},
		{"g", "graph [ directed 0 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", 0},
		{"g", "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 3 ] ]", both},
		{"g", `<graphml><key id="d" for="edge" attr.name="weight"/><graph edgedefault="undirected">` + nodes + `<edge source="1" target="2"/></graph></graphml>`, reading.Weights},
		{"g", `<gexf><graph defaultedgetype="directed">` + nodes + `<edge source="1" target="2" weight="2"/></graph></gexf>`, both},
	} {
		var got reading.Extra
		src, err := graphio.FromReader(c.name, strings.NewReader(c.text), graphio.Options{Note: func(note string) {
			if strings.Contains(note, "the weights") {
				got |= reading.Weights
			} else if strings.Contains(note, "the directions") {
				got |= reading.Directions
			}
		}})
		if err != nil {
			t.Fatal(err)
		}
		s, _, err := orient.Import(settings.With(graphtest.Context(t), func(s *settings.Settings) { s.NoteIgnored = true }), src, "", orient.Options{Budget: extmem.Budget{Memory: 4 << 20}})
		if err != nil {
			t.Fatalf("%q: %v", c.text, err)
		}
		s.Close()
		if got != c.want {
			t.Errorf("%q: noted %b, want %b", c.text, got, c.want)
		}
	}
}
