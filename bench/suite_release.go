package main

import (
	"context"
	"fmt"
)

// releaseSuite races an earlier dmgt from each form.
func releaseSuite(_ context.Context, r *rig) (*suite, error) {
	l := r.againstRelease(asText, asPair, asStore)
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

// releaseCount is the earlier dmgt's count.
func (r *rig) releaseCount(from form) *contestant {
	earlier := r.settings()
	earlier.program = r.release
	return r.dmgtCount(from, earlier)
}

// againstRelease enters a count from each form, and that of the release if it was given.
func (r *rig) againstRelease(forms ...form) *lineup {
	l := new(lineup)
	if r.release == "" {
		l.absent = append(l.absent, "the release")
	}
	for _, from := range forms {
		ours := r.dmgtCount(from, r.settings())
		l.enter(ours)
		if r.release != "" {
			l.enter(r.releaseCount(from))
			l.compare(whole(r.releaseCount(from)), whole(ours))
		}
	}
	return l
}
