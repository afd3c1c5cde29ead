package graphio_test

import (
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
)

func undirected(edges [][2]string) (sorted [][2]string) {
	for _, e := range edges {
		if e[0] != e[1] {
			sorted = append(sorted, [2]string{min(e[0], e[1]), max(e[0], e[1])})
		}
	}
	slices.SortFunc(sorted, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	return slices.Compact(sorted)
}

// roundTrip exports edges as each kind of edge list, reads them with no options, and
// returns the text of the .tsv.
func roundTrip(t *testing.T, edges [][2]string) string {
	t.Helper()
	s, dir := storeToExport(t, edges), t.TempDir()
	for _, name := range []string{"g.tsv", "g.csv", "g.parquet"} {
		if _, err := graphio.Export(t.Context(), s, filepath.Join(dir, name), graphio.ExportOptions{Budget: extmem.Budget{Memory: 16 << 20}}); err != nil {
			t.Fatal(err)
		}
		text := filesIn(t, dir)[name]
		if r := formattest.Read(t, name, []byte(text), graphio.Options{}); !slices.Equal(undirected(r.Edges), undirected(edges)) {
			t.Errorf("%s holds %.200q, which reads as %.200q", name, text, r)
		}
	}
	return filesIn(t, dir)["g.tsv"]
}

func TestEdgeListHasHeaderOnlyIfNeeded(t *testing.T) {
	for _, c := range []struct {
		edges  [][2]string
		header bool
	}{
		{[][2]string{{"ann", "bob"}, {"bob", "cy"}, {"cy", "ann"}}, false},
		{[][2]string{{"v1", "v2"}, {"v2", "v3"}, {"v3", "v1"}}, false},
		{[][2]string{{"007", "7"}, {"7", "8"}}, false},
		{[][2]string{{"source", "target"}}, true},
		{[][2]string{{"source", "target"}, {"1", "2"}, {"3", "4"}}, true},
		{[][2]string{{"<?xml", "a"}}, true},
	} {
		if text := roundTrip(t, c.edges); (strings.Count(text, "\n") > len(c.edges)) != c.header {
			t.Errorf("%q was written as %q", c.edges, text)
		}
	}
}

func TestAwkwardIDsReadBack(t *testing.T) {
	pieces := []string{
		"\t", `"`, "\n", "\r", "\r\n", " ", "#", "%", ",", ";", "|", "'", "=1+1", "-", "+", "@", "007", "7", "1.0", "12", "1e+05", "a", "Ann Lee", "é",
		"\ufeff", "\u00a0", "source", "target", "from", "to", "NA", "null", "{", "[", "<?xml", "*Vertices", "sep=", "//", `\`,
	}
	random := rand.New(rand.NewPCG(5, 6))
	for round := range 40 {
		ids := []string{"text"} // so that ids are kept as they are spelled
		for range 1 + random.IntN(1+round) {
			id := ""
			for range 1 + random.IntN(1+random.IntN(3)) {
				id += pieces[random.IntN(len(pieces))]
			}
			ids = append(ids, id)
		}
		edges := [][2]string{{ids[0], ids[1]}}
		for range random.IntN(1 + 10*round) {
			edges = append(edges, [2]string{ids[random.IntN(len(ids))], ids[random.IntN(len(ids))]})
		}
		roundTrip(t, edges)
	}
}

func TestNumberLikeIDsAmongIntegersReadBack(t *testing.T) {
	for _, id := range []string{"1e+05", "1.2E+11", "NA", "-1.0e3"} {
		edges := [][2]string{{id, "2"}, {"2", "3"}, {"3", "4"}}
		roundTrip(t, edges)
		for v := range 300 { // which puts the id far past the rows that decide the layout
			edges = append(edges, [2]string{"4", strconv.Itoa(v + 5)}, [2]string{"3", strconv.Itoa(v + 5)})
		}
		roundTrip(t, edges)
	}
}
