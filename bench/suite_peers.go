package main

import (
	"context"
	"fmt"
)

// peersSuite times dmgt from each form, and each peer from the form it reads.
func peersSuite(_ context.Context, r *rig) (*suite, error) {
	text := r.dmgtCount(asText, r.settings())
	pair := r.dmgtCount(asPair, r.settings())
	store := r.dmgtCount(asStore, r.settings())
	l := new(lineup)
	l.enter(text, pair, store)
	against := func(program string, peer, ours *contestant) {
		if l.enterPeer(program, peer) {
			l.compare(whole(peer), whole(ours))
		}
	}
	against(r.gap, r.gapPeer(), text)
	against(r.mapjik, r.mapjikPeer(), pair)
	against(r.pdtl, r.pdtlPeer(), pair)
	if r.pdtl != "" {
		l.compare(ownTimer(r.pdtlPeer(), "counting phase"), whole(store))
	}
	pairs := r.dmgtCount(asPairs32, r.settings())
	if r.rapids != "" {
		l.enter(pairs)
	}
	against(r.rapids, r.rapidsPeer(), pairs)
	against(r.igraph, r.igraphPeer(), text)

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		counts := newTable("Triangles, on which all runs agree", "Graph", "Triangles")
		for i, count := range answerOf(all, text, "triangles") {
			counts.add(graphs[i], count)
		}
		return section{
			l.notes(fmt.Sprintf("dmgt used the %s kernel.", markdown(all[0][text][0].summary.Kernel))),
			append([]*table{counts}, l.tables("The peer's time over dmgt's", graphs, all)...),
		}
	}}, nil
}
