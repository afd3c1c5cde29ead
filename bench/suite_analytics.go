package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// batchEdges are added by an update, and as many removed.
const batchEdges = 500

// analyticsSuite sets what is built on the count against the count.
func analyticsSuite(_ context.Context, r *rig) (*suite, error) {
	s := r.settings()
	store, text := r.dmgtCount(asStore, s), r.dmgtCount(asText, s)
	byVertex, byEdge := r.dmgtRun("stats", asStore, s, "triangles"), r.dmgtRun("similarity", asStore, s, "pairs")
	stats, sampled := r.dmgtRun("stats", asText, s, "triangles"), r.dmgtRun("count --sample 0.1", asText, s)
	first, later, recount := r.updates()

	l := new(lineup)
	l.enter(store, byVertex, byEdge, text, stats, sampled, first, later, recount)
	l.compare(whole(byVertex), whole(store))
	l.compare(whole(byEdge), whole(store))
	l.compare(whole(text), whole(sampled))
	l.compare(whole(first), whole(text))
	l.compare(whole(later), whole(text))
	if l.enterPeer(r.igraph, r.igraphPeer()) {
		l.compare(whole(r.igraphPeer()), whole(stats))
	}

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		estimates := newTable("The estimate, over the exact count", "Graph", "Estimate", "Low", "High")
		for i, res := range all {
			said, exact := res[sampled][0].summary, float64(res[text][0].triangles())
			estimates.add(graphs[i], each([]float64{float64(said.Triangles), said.Low, said.High}, func(x float64) string {
				if exact == 0 {
					return unknown
				}
				return fmt.Sprintf("%.4f", x/exact)
			})...)
		}
		return section{l.notes(
			"`stats` counts the triangles at each vertex, and `similarity` those on each edge. Neither prints its rows.",
			"igraph loads the text, simplifies the graph and finds every vertex's local transitivity, on one thread.",
			fmt.Sprintf("Each update removes %d random edges, and adds %d between the ends of other random edges, so that hubs have their share.", batchEdges, batchEdges),
			"All change one store, whose first update is shown apart. A recount checks the first two, and pays for folding them in.",
			"A count from text is a fresh import and count.",
		), append(l.tables("One time over another", graphs, all), estimates)}
	}}, nil
}

// updates are the first update of a store, its later ones, and a count of it.
func (r *rig) updates() (first, later, recount *contestant) {
	done := func(h heat) int { return len(h.earlier[first]) + len(h.earlier[later]) }
	update := func(ctx context.Context, h heat) (command, error) {
		store, err := r.ownStore(ctx, h, "updates")
		if err != nil {
			return command{}, err
		}
		add, remove := filepath.Join(h.dir, "add.txt"), filepath.Join(h.dir, "remove.txt")
		c := r.settings().command(h.dir, "update", store, "--add", add, "--remove", remove)
		c.subject = "after " + plural(done(h)+1, "update")
		return c, writeBatch(h.input, done(h), add, remove)
	}
	first = r.ours("first update", asText, parseCount, update).only(1)
	later = r.ours("later update", asText, parseCount, update)
	recount = r.ours("recount after updates", asText, parseCount, func(ctx context.Context, h heat) (command, error) {
		store, err := r.ownStore(ctx, h, "updates")
		c := r.settings().command(h.dir, "count", store)
		c.subject = "after " + plural(done(h), "update")
		return c, err
	}).only(1)
	return first, later, recount
}

// writeBatch writes the two files of an update.
func writeBatch(text string, seed int, add, remove string) error {
	random := seeded(seed)
	edges, err := pickEdges(text, 3*batchEdges, random)
	if err != nil {
		return err
	}
	var added, removed []byte
	for i := 0; i < len(edges); i += 3 {
		removed = fmt.Appendln(removed, edges[i][0], edges[i][1])
		added = fmt.Appendln(added, edges[i+1][random.IntN(2)], edges[i+2][random.IntN(2)])
	}
	return errors.Join(os.WriteFile(add, added, 0o600), os.WriteFile(remove, removed, 0o600))
}
