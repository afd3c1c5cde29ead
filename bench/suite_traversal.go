package main

import (
	"context"
	"fmt"
)

var (
	// GAP takes every unused id for a component, so only the largest can be compared.
	parseGAPComponents = scrape(patterns{"largest": `biggest clusters\s+\d+:(\d+)`}, "")
	parseGAPSearch     = scrape(patterns{"reached": `BFS Tree has (\d+) nodes`}, "")
)

// A traversal is a command of dmgt, and its twin in the GAP Benchmark Suite.
type traversal struct {
	command, question string
	fromSource        bool
	peer, program     string
	parse             parser // of the peer
}

// traversalSuite times components and bfs from text, in a quarter of GAP's memory.
func traversalSuite(_ context.Context, r *rig) (*suite, error) {
	traversals := []traversal{
		{"components", "largest", false, "GAP cc", r.gapCC, parseGAPComponents},
		{"bfs", "reached", true, "GAP bfs", r.gapBFS, parseGAPSearch},
	}
	l := new(lineup)
	var ours []*contestant
	for _, t := range traversals {
		peer, c := t.contestants(r)
		given := l.enterPeer(t.program, peer) // first, for its peak
		l.enter(c)
		if given {
			l.compare(whole(peer), whole(c))
		}
		ours = append(ours, c)
	}

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		facts := byGraph("The answers, and the memory", "Figure", graphs)
		for i, t := range traversals {
			facts.add(t.command+": vertices, "+t.question, answerOf(all, ours[i], t.question)...)
			facts.add(t.command+": MiB of dmgt's cap", capOf(all, ours[i])...)
		}
		return section{l.notes(
			"Both read the same text, traverse it once and print a summary. The search starts at an end of a seeded edge.",
			fmt.Sprintf("dmgt's cap is a quarter of the peer's measured peak, but at least %s; without the peer it is %s.", capLabel(leastMemory), capLabel(r.ample)),
		), append([]*table{facts}, l.tables("The peer's time over dmgt's", graphs, all)...)}
	}}, nil
}

func (t traversal) contestants(r *rig) (peer, ours *contestant) {
	peer = r.peer(t.peer, asText, t.parse, func(_ context.Context, h heat) (command, error) {
		source, err := t.source(h, "-r")
		if err != nil {
			return command{}, err
		}
		return r.gapKernel(t.program, h, source...)
	})
	return peer, r.ours("dmgt "+t.command, asText, parseJSON(t.question), func(_ context.Context, h heat) (command, error) {
		memory := r.ample
		if runs := h.earlier[peer]; len(runs) > 0 && runs[0].peak > 0 {
			memory = quarter(runs[0].peak)
		}
		source, err := t.source(h, "--source")
		return r.settings().within(memory).command(h.dir, append([]string{t.command, h.input}, source...)...), err
	})
}

// source is the flag that names where to start, if the traversal has one.
func (t traversal) source(h heat, flag string) ([]string, error) {
	if !t.fromSource {
		return nil, nil
	}
	edges, err := pickEdges(h.input, 1, seeded(0))
	if err != nil {
		return nil, err
	}
	return []string{flag, edges[0][0]}, nil
}
