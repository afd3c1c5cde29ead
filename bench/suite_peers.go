package main

import (
	"context"
	"fmt"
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
func peersSuite(_ context.Context, r *rig) (*suite, error) {
	l := newLineup(r)
	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		return section{l.notes(all[0]), l.tables(graphs, all)}
	}}, nil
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

func (l *lineup) notes(res results) []string {
	notes := []string{fmt.Sprintf("dmgt used the %s kernel.", markdown(res[l.field[0]][0].kernel))}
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

	seconds, peaks := byGraph("Seconds", "Program", graphs), byGraph("Peak resident memory, MiB", "Program", graphs)
	for _, c := range l.field {
		peaks.add(c.name, each(all, func(res results) string { return mebibytes(res[c].peak()) })...)
		if !slices.ContainsFunc(l.comparisons, func(x comparison) bool { return x.peer == c }) {
			seconds.add(c.name, secondsOf(all, c)...)
		}
	}
	if len(l.comparisons) == 0 {
		return []*table{counts, seconds, peaks}
	}

	ratios := byGraph("The peer's time over dmgt's", "Comparison", graphs, "Geometric mean")
	for _, c := range l.comparisons {
		seconds.add(c.name, each(all, func(res results) string { return figure(c.seconds(res[c.peer])) })...)
		row := withMean(all, func(res results) float64 { return c.seconds(res[c.peer]) / res[c.ours].seconds() })
		ratios.add(c.name+" over "+c.ours.name, row...)
	}
	return []*table{counts, seconds, peaks, ratios}
}
