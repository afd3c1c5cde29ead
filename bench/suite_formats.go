package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
)

// formatsSuite sets the import of a CSV file and of text ids against that of a
// plain edge list.
func formatsSuite(_ context.Context, r *rig) (*suite, error) {
	forms := []form{asText, asCSV, asNames}
	// An import counts no triangles, so the counts show that the forms are one graph.
	s := new(suite)
	for _, f := range forms {
		s.field = append(s.field, r.dmgtCount(f, r.settings()))
	}
	for _, f := range forms {
		s.field = append(s.field, r.dmgtInfo(f))
	}
	s.section = func(graphs []string, all []results) section {
		seconds, ratios := byGraph("Seconds to import", "From", graphs), byGraph("One time over another", "Comparison", graphs, "Geometric mean")
		for _, f := range forms {
			seconds.add(f.String(), secondsOf(all, r.dmgtInfo(f))...)
			if f != asText {
				ratios.add(f.String()+" over text", timeOver(all, r.dmgtInfo(f), r.dmgtInfo(asText))...)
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

// dmgtInfo is dmgt info, starting from a form.
func (r *rig) dmgtInfo(from form) *contestant {
	s := r.settings()
	return r.enter(&contestant{
		name: "dmgt info from " + from.String(), form: from, runs: r.runs, memoryCap: s.memory, uncounted: true,
		command: func(input, dir string) (command, error) { return s.command(dir, "info", input), nil },
		parse: func(stdout string) (report, error) {
			said := report{summary: new(summary)}
			if json.Unmarshal([]byte(stdout), said.summary) != nil {
				return report{}, missing("summary", stdout)
			}
			return said, nil
		},
	})
}

// rewrite copies a plain edge list in the form asCSV or asNames.
func rewrite(ctx context.Context, from, to string, f form) (err error) {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	file, err := os.Create(to)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()

	// The writer keeps its first error for Flush.
	out, around := bufio.NewWriterSize(file, 1<<20), [3]string{"v", " v", "\n"}
	if f == asCSV {
		around = [3]string{"knows,", ",", ",0.5\n"}
		out.WriteString("type,source,target,weight\n")
	}
	lines := bufio.NewScanner(in)
	for n := 1; lines.Scan() && ctx.Err() == nil; n++ {
		ids := bytes.Fields(lines.Bytes())
		if len(ids) == 1 {
			return fmt.Errorf("%s:%d: expected two ids", from, n)
		}
		if len(ids) > 0 {
			out.WriteString(around[0])
			out.Write(ids[0])
			out.WriteString(around[1])
			out.Write(ids[1])
			out.WriteString(around[2])
		}
	}
	return errors.Join(ctx.Err(), lines.Err(), out.Flush())
}
