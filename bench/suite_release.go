package main

import (
	"context"
	"fmt"
)

// releaseSuite races an earlier dmgt from each form.
func releaseSuite(_ context.Context, r *rig) (*suite, error) {
	earlier := r.settings()
	earlier.program = r.release
	l := new(lineup)
	if r.release == "" {
		l.absent = append(l.absent, "the release")
	}
	for _, from := range []form{asText, asPair, asStore} {
		ours := r.dmgtCount(from, r.settings())
		l.enter(ours)
		if r.release != "" {
			theirs := r.dmgtCount(from, earlier)
			l.enter(theirs)
			l.compare(whole(theirs), whole(ours))
		}
	}

	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		written := byGraph("Bytes written for each edge", "Program", graphs)
		for _, c := range l.field {
			written.add(c.name, each(all, func(res results) string {
				said := res[c][0].summary
				return fmt.Sprintf("%.1f", float64(said.Written)/float64(max(1, said.Edges)))
			})...)
		}
		return section{l.notes("The two programs take turns."), append(l.tables("The release's time over ours", graphs, all), written)}
	}}, nil
}
