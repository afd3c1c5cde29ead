package main

import "context"

// formatsSuite sets the import of a CSV file and of text ids against that of a
// plain edge list.
func formatsSuite(_ context.Context, r *rig) (*suite, error) {
	forms := []form{asText, asCSV, asNames}
	info := func(f form) *contestant { return r.dmgtRun("info", f, r.settings()) }
	// An import counts no triangles, so the counts show that the forms are one graph.
	s := new(suite)
	for _, f := range forms {
		s.field = append(s.field, r.dmgtCount(f, r.settings()))
	}
	for _, f := range forms {
		s.field = append(s.field, info(f))
	}
	s.section = func(graphs []string, all []results) section {
		seconds, ratios := byGraph("Seconds to import", "From", graphs), byGraph("One time over another", "Comparison", graphs, "Geometric mean")
		for _, f := range forms {
			seconds.add(f.String(), secondsOf(all, info(f))...)
			if f != asText {
				ratios.add(f.String()+" over text", timeOver(all, info(f), info(asText))...)
			}
		}
		notes := []string{
			"The times are those of `dmgt info`, which imports into a temporary store. Text has lines such as `12 34`, CSV has",
			"`knows,12,34,0.5` under the header `type,source,target,weight`, and text ids are `v12 v34`.",
		}
		return section{notes, []*table{seconds, ratios}}
	}
	return s, nil
}
