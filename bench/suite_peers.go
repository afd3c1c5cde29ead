package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// A comparison sets one of a peer's times against dmgt on the same work.
type comparison struct {
	name       string
	peer, ours *contestant
	seconds    func(series) float64 // of the peer
}

// A lineup is who takes part in the peers suite.
type lineup struct {
	field       []*contestant
	comparisons []comparison
	absent      []string
}

// peersSuite times dmgt from each form, and each peer from the form it reads.
func peersSuite(ctx context.Context, r *rig, graphs []*graph, out io.Writer) error {
	l := newLineup(r)
	var all []results
	for _, g := range graphs {
		res, err := r.race(ctx, g, l.field)
		if err != nil {
			return err
		}
		if err := g.release(); err != nil {
			return err
		}
		all = append(all, res)
	}

	text := r.conditions() + "\n\n" + strings.Join(l.notes(r, all[0]), "\n") + "\n"
	for _, t := range l.tables(each(graphs, func(g *graph) string { return g.name }), all) {
		text += "\n" + t.String()
	}
	_, err := io.WriteString(out, text)
	return err
}

func newLineup(r *rig) *lineup {
	text, pair, store := r.dmgtCount(asText, r.settings()), r.dmgtCount(asPair, r.settings()), r.dmgtCount(asStore, r.settings())
	l := &lineup{field: []*contestant{text, pair, store}}
	enter := func(program string, peer, ours *contestant) bool {
		if program == "" {
			l.absent = append(l.absent, peer.name)
			return false
		}
		l.field = append(l.field, peer)
		l.comparisons = append(l.comparisons, comparison{peer.name, peer, ours, series.seconds})
		return true
	}
	enter(r.gap, r.gapPeer(), text)
	enter(r.mapjik, r.mapjikPeer(), pair)
	if pdtl := r.pdtlPeer(); enter(r.pdtl, pdtl, pair) {
		l.comparisons = append(l.comparisons, comparison{"PDTL's counting phase", pdtl, store, series.counting})
	}
	enter(r.igraph, r.igraphPeer(), text)
	return l
}

func (l *lineup) notes(r *rig, res results) []string {
	first := res[l.field[0]][0]
	notes := []string{fmt.Sprintf("Whole processes on cached files: the median time and the highest peak of %s of dmgt and %d of each peer.",
		plural(r.runs, "run"), r.peerRuns)}
	if first.kernel != "" {
		notes = append(notes, fmt.Sprintf("dmgt used the %s kernel.", markdown(first.kernel)))
	}
	if first.peak == 0 {
		notes = append(notes, "This system reports no peak memory, so the cap was not checked.")
	}
	if len(l.absent) > 0 {
		notes = append(notes, fmt.Sprintf("Peers not given: %s.", strings.Join(l.absent, ", ")))
	}
	return notes
}

// tables has a column for each graph.
func (l *lineup) tables(graphs []string, all []results) []*table {
	counts := newTable("Triangles, on which all runs agree", "Graph", "Triangles")
	for i, res := range all {
		counts.add(graphs[i], humanize.Comma(int64(res[l.field[0]][0].triangles)))
	}

	header := slices.Concat([]string{"Program"}, graphs)
	seconds, peaks := newTable("Seconds", header...), newTable("Peak resident memory, MiB", header...)
	for _, c := range l.field {
		peaks.add(c.name, each(all, func(res results) string { return mebibytes(res[c].peak()) })...)
		if !slices.ContainsFunc(l.comparisons, func(x comparison) bool { return x.peer == c }) {
			seconds.add(c.name, each(all, func(res results) string { return figure(res[c].seconds()) })...)
		}
	}
	if len(l.comparisons) == 0 {
		return []*table{counts, seconds, peaks}
	}

	ratios := newTable("The peer's time over dmgt's", slices.Concat([]string{"Comparison"}, graphs, []string{"Geometric mean"})...)
	for _, c := range l.comparisons {
		seconds.add(c.name, each(all, func(res results) string { return figure(c.seconds(res[c.peer])) })...)
		row := each(all, func(res results) float64 { return c.seconds(res[c.peer]) / res[c.ours].seconds() })
		ratios.add(c.name+" over "+c.ours.name, each(append(row, geometricMean(row)), figure)...)
	}
	return []*table{counts, seconds, peaks, ratios}
}
