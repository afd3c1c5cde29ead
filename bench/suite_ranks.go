package main

import (
	"context"
	_ "embed"
	"fmt"
)

//go:embed cores_igraph.py
var coresScript string

// rankIterations is how many iterations of PageRank are timed.
const rankIterations = 10

// ranksSuite times the two analytics that stand on the public API alone.
func ranksSuite(_ context.Context, r *rig) (*suite, error) {
	ample := r.settings().within(r.ample)
	words := fmt.Sprint("pagerank --iterations ", rankIterations)
	count := r.dmgtCount(asStore, ample)
	cores := r.dmgtRun("cores", asStore, ample, "max_core")
	l := new(lineup)
	l.enter(count)
	for _, s := range []setup{ample, r.settings()} {
		pagerank := r.dmgtRun(words, asStore, s, "iterations")
		l.enter(pagerank)
		oneIteration := func(runs series) float64 { return runs.phase("iterate") / rankIterations }
		l.compare(timing{"one iteration" + r.describe(s), pagerank, oneIteration}, whole(count))
	}
	l.enter(cores)
	peer := r.enter(&contestant{
		name: "igraph for cores", form: asText, runs: r.peerRuns,
		command: func(_ context.Context, h heat) (command, error) { return r.python(coresScript, h) },
		parse:   scrape(patterns{"max_core": `\A(\d+) `}, ` (\S+)\s*\z`),
	})
	if l.enterPeer(r.igraph, peer) {
		l.compare(timing{"igraph's coreness", peer, series.timer}, whole(cores))
	}

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		facts := byGraph("The answer, on which all runs agree", "Figure", graphs)
		facts.add("Greatest core number", answerOf(all, cores, "max_core")...)
		return section{l.notes(
			"No rows are printed. An iteration is timed by dmgt itself, after the lists in both directions are built.",
			"igraph's coreness is timed on a graph that it has already loaded, on one thread.",
		), append([]*table{facts}, l.tables("One time over another", graphs, all)...)}
	}}, nil
}
