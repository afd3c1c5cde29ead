package main

import (
	"context"
	"fmt"
)

// threadsSuite sets one thread against -threads.
func threadsSuite(_ context.Context, r *rig) (*suite, error) {
	single := r.settings()
	single.threads = 1
	forms := []form{asText, asPair, asStore}
	s := new(suite)
	for _, f := range forms {
		s.field = append(s.field, r.dmgtCount(f, single), r.dmgtCount(f, r.settings()))
	}
	s.section = func(graphs []string, all []results) section {
		seconds, speedUp := byGraph("Seconds", "From", graphs), byGraph("Speed-up", "From", graphs, "Geometric mean")
		for _, f := range forms {
			one, many := r.dmgtCount(f, single), r.dmgtCount(f, r.settings())
			seconds.add(f.String()+", 1 thread", secondsOf(all, one)...)
			if many != one {
				seconds.add(f.String()+", "+plural(r.threads, "thread"), secondsOf(all, many)...)
			}
			speedUp.add(f.String(), timeOver(all, one, many)...)
		}
		notes := []string{fmt.Sprintf("The speed-up is the time on 1 thread over that on %d, under the same cap.", r.threads)}
		return section{notes, []*table{seconds, speedUp}}
	}
	return s, nil
}
