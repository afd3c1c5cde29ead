package main

import "context"

// formatsSuite sets counts from a CSV file, sparse ids and text ids against one from a plain edge list.
func formatsSuite(_ context.Context, r *rig) (*suite, error) {
	forms := []form{asText, asCSV, asSparse, asNames}
	l := r.againstRelease(forms...)
	for _, f := range forms[1:] {
		l.compare(whole(r.dmgtCount(f, r.settings())), whole(r.dmgtCount(asText, r.settings())))
	}
	return &suite{field: l.field, section: func(graphs []string, all []results) section {
		return section{l.notes(
			"Text has lines such as `12 34`, and CSV `knows,12,34,0.5` under the header `type,source,target,weight`.",
			"Sparse ids are `1120000007 1340000007`, and text ids `v12 v34`.",
		), l.tables("One time over another", graphs, all)}
	}}, nil
}
