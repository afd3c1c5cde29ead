package main

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"
)

//go:embed communities_igraph.py
var communitiesScript string

var methodNames = []string{"louvain", "leiden", "infomap", "lpa", "hybrid"}

// communitiesSuite sets the time and the quality of each method against its peers'.
func communitiesSuite(_ context.Context, r *rig) (*suite, error) {
	first := r.detect("first run on the store, "+r.methods[0], r.methods[0]).only(1)
	l := new(lineup)
	l.enter(first)
	for _, method := range r.methods {
		ours := r.detect("dmgt "+method, method)
		l.enter(ours)
		against := func(program string, peer *contestant) {
			if l.enterPeer(program, peer) {
				l.compare(ownTimer(peer, "detection"), whole(ours))
			}
		}
		switch method {
		case "louvain":
			against(r.igraph, r.igraphDetect(method, ours))
			against(r.gveLouvain, r.gve("GVE-Louvain", r.gveLouvain, method))
		case "leiden":
			against(r.igraph, r.igraphDetect(method, ours))
			against(r.gveLeiden, r.gve("GVE-Leiden", r.gveLeiden, method))
		case "infomap":
			if r.igraphInfomap {
				against(r.igraph, r.igraphDetect(method, ours).only(1))
			}
		}
	}

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		notes := []string{
			fmt.Sprintf("dmgt's time is its whole process on a store, with seed 1 and a cap of %s: it reads the graph, detects and scores.", capLabel(r.ample)),
			"Its first run on the store is shown apart, since it may leave files there that the later ones use.",
			"A peer's detection is its own timer, with the graph already in memory and no scoring; the ratios use that. Its whole process also",
			"loads text, and that of GVE-Leiden runs Louvain too. igraph has one thread, and makes one trial of Infomap.",
			"The runs agree on the edges, and those of one method of dmgt on the number of communities.",
		}
		if peer := r.entered["igraph leiden"]; slices.Contains(l.field, peer) {
			notes = append(notes, fmt.Sprintf("igraph's Leiden iterates until it reaches dmgt's modularity, with a limit of %s.", plural(r.leidenLimit, "iteration")))
			for i, res := range all {
				notes = append(notes, leidenNote(graphs[i], res[peer][0].summary, res[r.entered["dmgt leiden"]][0].summary))
			}
		}
		return section{l.notes(notes...), append(l.tables("The peer's time over dmgt's", graphs, all), qualityTable(l.field[1:], graphs, all))}
	}}, nil
}

func leidenNote(graph string, theirs, ours *summary) string {
	if theirs.Modularity < ours.Modularity {
		return fmt.Sprintf("On %s it never did, so the ratio is a lower bound.", markdown(graph))
	}
	return fmt.Sprintf("On %s that took %s.", markdown(graph), plural(theirs.Iterations, "iteration"))
}

func qualityTable(field []*contestant, graphs []string, all []results) *table {
	t := byGraph("Modularity / codelength in bits / communities", "Program", graphs)
	for _, c := range field {
		t.add(c.name, each(all, func(res results) string {
			said := res[c][0].summary
			bits := unknown
			communities := unknown
			if said.Codelength > 0 {
				bits = fmt.Sprintf("%.4f", said.Codelength)
			}
			if said.Communities > 0 {
				communities = humanize.Comma(said.Communities)
			}
			// A peer's result varies from run to run.
			return fmt.Sprintf("%.4f / %s / %s", res[c].median(func(x sample) float64 { return x.summary.Modularity }), bits, communities)
		})...)
	}
	return t
}

func (r *rig) detect(name, method string) *contestant {
	parse := func(stdout string) (report, error) {
		said, err := parseJSON("edges")(stdout)
		if err == nil {
			said.answers["communities by "+method] = uint64(said.summary.Communities)
		}
		return said, err
	}
	return r.ours(name, asText, parse, func(ctx context.Context, h heat) (command, error) {
		store, err := r.ownStore(ctx, h, "communities")
		return r.settings().within(r.ample).command(h.dir, "communities", store, "--method", method, "--seed", "1"), err
	})
}

func (r *rig) igraphDetect(method string, ours *contestant) *contestant {
	parse := func(stdout string) (report, error) {
		said, err := parseJSON("edges")(stdout)
		if err == nil {
			said.timer = said.summary.Seconds["detect"]
		}
		return said, err
	}
	return r.peer("igraph "+method, asText, parse, func(_ context.Context, h heat) (command, error) {
		args := []string{method}
		if method == "leiden" {
			args = append(args, fmt.Sprint(h.earlier[ours][0].summary.Modularity), strconv.Itoa(r.leidenLimit))
		}
		return r.python(communitiesScript, h, args...)
	})
}

// gve is one of the GVE programs, whose threads are fixed when it is built.
func (r *rig) gve(name, program, method string) *contestant {
	const symmetric, weighted = "1", "0"
	return r.peer(name, asMatrix, parseGVE(method, r.threads), func(_ context.Context, h heat) (command, error) {
		return r.openMP(program, h.input, symmetric, weighted), nil
	})
}

func parseGVE(method string, threads int) parser {
	lineEnd := `.*\} ` + method + `StaticOmp`
	return func(stdout string) (report, error) {
		said, err := scrape(patterns{"edges": `size: (\d+)`}, `\{([\d.]+)ms,`+lineEnd)(stdout)
		if err != nil {
			return report{}, err
		}
		if built := capture(`OMP_NUM_THREADS=(\d+)`, stdout); built != strconv.Itoa(threads) {
			return report{}, fmt.Errorf("it was built for %q threads, not %d", built, threads)
		}
		said.answers["edges"] /= 2 // it holds both directions
		said.timer /= 1000
		said.summary = new(summary)
		if said.summary.Modularity, err = strconv.ParseFloat(capture(`(\S+) modularity`+lineEnd, stdout), 64); err != nil {
			return report{}, missing("modularity", stdout)
		}
		// Only GVE-Leiden counts its communities.
		said.summary.Communities, _ = strconv.ParseInt(capture(`/(\d+) disconnected`+lineEnd, stdout), 10, 64)
		return said, nil
	}
}
