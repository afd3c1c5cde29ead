package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
)

var parsePKT = scrape(patterns{"max_truss": `(?m)^Max-truss: (\d+)`}, `PKT-intersection-Time: +(\S+)`)

// parseKTruss reads the first truss that is empty, since K-Truss names no largest.
func parseKTruss(stdout string) (report, error) {
	said, err := scrape(patterns{"max_truss": `(?m)^k: +(\d+); edges-left: +0 `}, `wclock: +([\d.]+)s`)(stdout)
	if err == nil {
		said.answers["max_truss"]--
	}
	return said, err
}

// trussSuite times the decomposition with all the memory that it wants, and with a quarter.
func trussSuite(_ context.Context, r *rig) (*suite, error) {
	ample := r.settings().within(r.ample)
	text := r.dmgtRun("truss", asText, ample, "max_truss")
	store := r.decompose("dmgt truss from store"+r.describe(ample), func(heat) int64 { return r.ample })
	short := r.decompose("dmgt truss from store, a quarter", func(h heat) int64 { return quarter(h.earlier[store][0].summary.Wanted) })
	store.parse = func(stdout string) (report, error) {
		said, err := short.parse(stdout)
		if err == nil && said.summary.Wanted <= 0 {
			err = errors.New("it reports no wanted_memory_bytes")
		}
		return said, err
	}

	l := new(lineup)
	l.enter(text, store, short)
	l.compare(whole(short), whole(store))
	against := func(name, program string, from form, parse parser) {
		peer := r.peer(name, from, parse, func(_ context.Context, h heat) (command, error) { return r.openMP(program, h.input), nil })
		if l.enterPeer(program, peer) {
			l.compare(whole(peer), whole(text))
			l.compare(ownTimer(peer, "decomposition"), whole(store))
		}
	}
	against("K-Truss", r.ktruss, asMETIS, parseKTruss)
	against("PKT", r.pkt, asSized, parsePKT)

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		facts := byGraph("The answer, and the memory", "Figure", graphs)
		facts.add("Largest truss", answerOf(all, text, "max_truss")...)
		facts.add("MiB that dmgt wants", each(all, func(res results) string { return mebibytes(res[store][0].summary.Wanted) })...)
		facts.add("MiB of the cap at a quarter", capOf(all, short)...)
		return section{l.notes(
			"No program writes the trussness of the edges. K-Truss runs its default, multi-stage peeling, on a METIS file, and PKT reads",
			"an edge list; both files are free of duplicates and numbered without gaps. Their whole processes stand against dmgt from text.",
			"Their own timers leave out the reading, and stand against dmgt's whole process on a store that was just imported.",
			fmt.Sprintf("A quarter is that of `wanted_memory_bytes`, but at least %s.", capLabel(leastMemory)),
		), append([]*table{facts}, l.tables("One time over another", graphs, all)...)}
	}}, nil
}

// decompose has a new store for every run, so that none gains from files that another left.
func (r *rig) decompose(name string, memory func(heat) int64) *contestant {
	return r.ours(name, asText, parseJSON("max_truss"), func(ctx context.Context, h heat) (command, error) {
		store := filepath.Join(h.dir, "store")
		return r.settings().within(memory(h)).command(h.dir, "truss", store), r.arrange(ctx, h.graph.name, "import", h.input, "-o", store)
	})
}
