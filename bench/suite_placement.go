package main

import (
	"context"
	"fmt"
)

// placementSuite measures what each strategy sends and stores, which does not depend
// on the clients having cores of their own.
func placementSuite(_ context.Context, r *rig) (*suite, error) {
	s := new(suite)
	for _, strategy := range r.strategies {
		for _, clients := range r.clients {
			c := r.cluster(fmt.Sprintf("%s, %d", strategy, clients), clients, emptyCopies, "--strategy", strategy, "--lease", "1m")
			s.field = append(s.field, c.only(1))
		}
	}
	s.section = func(graphs []string, all []results) section {
		t := byGraph("MB sent to all clients / the most that one held at once", "Strategy, clients", graphs)
		for _, c := range s.field {
			t.add(c.name, each(all, func(res results) string {
				var sent, held int64
				for _, client := range res[c][0].summary.Clients {
					sent, held = sent+client.Received, max(held, client.Held)
				}
				return fmt.Sprintf("%.0f / %.0f", float64(sent)/1e6, float64(held)/1e6)
			})...)
		}
		return section{[]string{
			"One count on clients with empty directories. Blocks are compressed as they are sent, and not as they are held.",
			"Where clients share cores, a job can end before the last has its copy, which then is not sent in full.",
		}, []*table{t}}
	}
	return s, nil
}
