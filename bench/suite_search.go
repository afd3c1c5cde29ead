package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"
)

// A queryPair asks about the same vertices with the index and without.
type queryPair struct {
	kind           string
	indexed, plain *contestant
}

// searchSuite times queries for the truss communities of typical vertices.
func searchSuite(_ context.Context, r *rig) (*suite, error) {
	build := r.search("first search, which builds the index", false, true)
	build.runs = 1
	l := new(lineup)
	l.enter(build)
	var pairs []queryPair
	for _, kind := range []string{"median degree", "random"} {
		ofMedianDegree := kind != "random"
		p := queryPair{kind, r.search(kind+", index", ofMedianDegree, true), r.search(kind+", no index", ofMedianDegree, false)}
		pairs = append(pairs, p)
		l.enter(p.indexed, p.plain)
		l.compare(whole(p.plain), whole(p.indexed))
	}

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		tables := l.tables("One median time over another", graphs, all)
		for _, p := range pairs {
			tables = append(tables, p.table(graphs, all))
		}
		return section{[]string{
			fmt.Sprintf("Each run asks for the %d-truss communities of another vertex, and writes them to the null device, under a cap of %s.", r.k, capLabel(r.ample)),
			fmt.Sprintf("There are %d seeded vertices of the median degree, and %d of any degree. `--no-index` runs on a store that has none.", r.queries, r.queries),
			"dmgt's own timer leaves out the start and the end of the process.",
		}, tables}
	}}, nil
}

// table compares the two times vertex by vertex.
func (p queryPair) table(graphs []string, all []results) *table {
	t := byGraph("Vertex by vertex, "+p.kind+": least / median / most", "Figure", graphs)
	row := func(label string, format func(float64) string, of func(indexed, plain sample) float64) {
		t.add(label, each(all, func(res results) string {
			var values []float64
			for i, indexed := range res[p.indexed] {
				values = append(values, of(indexed, res[p.plain][i]))
			}
			return format(slices.Min(values)) + " / " + format(median(values)) + " / " + format(slices.Max(values))
		})...)
	}
	row("Edges in the answer", humanize.Commaf, func(indexed, _ sample) float64 { return float64(indexed.summary.Edges) })
	row("No index over index, whole process", figure, func(indexed, plain sample) float64 { return plain.seconds / indexed.seconds })
	row("No index over index, own timer", figure, func(indexed, plain sample) float64 {
		return plain.summary.Seconds["total"] / indexed.summary.Seconds["total"]
	})
	return t
}

// search asks about another vertex in every run.
func (r *rig) search(name string, ofMedianDegree, indexed bool) *contestant {
	purpose, flags := "the index", []string{"--k", strconv.Itoa(r.k), "-o", os.DevNull}
	if !indexed {
		purpose, flags = "searches with no index", append(flags, "--no-index")
	}
	return r.ours(name, asText, parseJSON("communities", "edges"), func(ctx context.Context, h heat) (command, error) {
		degrees, err := h.graph.keep(r, "table of degrees", func(path string) error {
			return r.arrange(ctx, h.graph.name, "clustering", h.input, "-o", path)
		})
		if err != nil {
			return command{}, err
		}
		vertex, err := pickVertex(degrees, ofMedianDegree, seeded(h.number))
		if err != nil {
			return command{}, err
		}
		store, err := r.ownStore(ctx, h, purpose)
		c := r.settings().within(r.ample).command(h.dir, append([]string{"search", store, "--vertex", vertex}, flags...)...)
		c.subject = "of vertex " + vertex
		return c, err
	}).only(r.queries)
}
