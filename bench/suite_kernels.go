package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/dmgt-go/dmgt/mgt"
)

const portableKernel = "portable"

// kernelsSuite times each kernel that this machine can run.
func kernelsSuite(ctx context.Context, r *rig) (*suite, error) {
	own, err := r.askDmgt(ctx)
	if err != nil {
		return nil, err
	}
	names := mgt.Kernels()
	s := new(suite)
	byForm := map[form][]*contestant{} // in the order of names
	for i, name := range names {
		with := r.settings()
		switch name {
		case portableKernel:
			// Forcing the kernel would leave all other assembly in place.
			if with.program, err = r.build(ctx, "dmgt-portable", "-tags", "purego", dmgtPackage); err != nil {
				return nil, fmt.Errorf("cannot build dmgt (run bench inside its module): %w", err)
			}
			with.kernel, names[i] = name, "portable build"
		case own.Kernel: // these runs are shared with the other suites
		default:
			with.kernel = name
		}
		for _, f := range []form{asStore, asPair} {
			c := r.dmgtCount(f, with)
			byForm[f], s.field = append(byForm[f], c), append(s.field, c)
		}
	}
	var peers []*contestant
	if r.mapjik != "" {
		peers = append(peers, r.mapjikPeer())
	}
	if r.pdtl != "" {
		peers = append(peers, r.pdtlPeer())
	}
	s.field = append(s.field, peers...)

	s.section = func(graphs []string, all []results) section {
		seconds := byGraph("Seconds", "Kernel", graphs)
		slowdown := byGraph("Time over that of the fastest kernel", "Kernel", graphs, "Geometric mean")
		lead := byGraph("The peer's time over dmgt's, from .deg/.adj", "Comparison", graphs, "Geometric mean")
		for _, f := range []form{asStore, asPair} {
			for i, c := range byForm[f] {
				label := names[i] + " from " + f.String()
				seconds.add(label, secondsOf(all, c)...)
				slowdown.add(label, withMean(all, func(res results) float64 {
					return res[c].seconds() / slices.Min(each(byForm[f], func(c *contestant) float64 { return res[c].seconds() }))
				})...)
			}
		}
		for _, peer := range peers {
			seconds.add(peer.name, secondsOf(all, peer)...)
			for i, c := range byForm[asPair] {
				lead.add(peer.name+" over "+names[i], timeOver(all, peer, c)...)
			}
		}
		notes := []string{"`" + kernelVar + "` forces a kernel. The portable build is `go build -tags purego`."}
		return section{notes, []*table{seconds, slowdown, lead}}
	}
	return s, nil
}
