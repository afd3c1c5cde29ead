package main

import (
	"context"
	"fmt"

	"github.com/dmgt-go/dmgt/bench/internal/chart"
)

// memorySuite times dmgt under each of -memories.
func memorySuite(_ context.Context, r *rig) (*suite, error) {
	under := func(f form, memory int64) *contestant { return r.dmgtCount(f, r.settings().within(memory)) }
	forms := []form{asText, asStore}
	s := new(suite)
	for _, f := range forms {
		for _, memory := range r.memories {
			s.field = append(s.field, under(f, memory))
		}
	}

	s.section = func(graphs []string, all []results) section {
		out := section{notes: []string{"Each cell is seconds, with the peak resident MiB in parentheses."}}
		for _, f := range forms {
			t := byGraph("From "+f.String(), "Cap", graphs)
			for _, memory := range r.memories {
				c, label := under(f, memory), capLabel(memory)
				if kept := all[0][c][0].summary.Cap; 0 < kept && kept < memory {
					label += " (" + mebibytes(kept) + " MiB free)"
				}
				t.add(label, each(all, func(res results) string {
					return fmt.Sprintf("%s (%s)", figure(res[c].seconds()), mebibytes(res[c].peak()))
				})...)
			}
			out.tables = append(out.tables, t)
		}
		return out
	}

	s.chart = func(graphs []string, all []results) chart.Chart {
		c := chart.Chart{Title: "Time against memory: from text (solid) and from a store (dashed)", XLabel: "Memory cap", LogX: true}
		for _, memory := range r.memories {
			c.Ticks = append(c.Ticks, chart.Tick{X: float64(memory), Label: capLabel(memory)})
		}
		for i, res := range all {
			seconds := func(f form) []float64 {
				return each(r.memories, func(memory int64) float64 { return res[under(f, memory)].seconds() })
			}
			c.Lines = append(c.Lines,
				chart.Line{Name: printable(graphs[i]), Colour: i, Seconds: seconds(asText)},
				chart.Line{Colour: i, Dashed: true, Seconds: seconds(asStore)})
		}
		return c
	}
	return s, nil
}
