package main

import (
	"context"
	"fmt"
	"slices"
)

// listingSuite measures how fast triangles come out of a store.
func listingSuite(ctx context.Context, r *rig) (*suite, error) {
	like, err := r.askDmgt(ctx)
	if err != nil {
		return nil, err
	}
	single := r.settings()
	single.threads = 1
	callback := r.library("Library callback", listAction, asStore, like)
	textOnOne, text := r.dmgtList(single), r.dmgtList(r.settings())
	toFile := r.dmgtListToFile(r.settings())
	s := &suite{field: slices.Compact([]*contestant{callback, textOnOne, text, toFile})}
	var pdtl *contestant
	if r.pdtl != "" {
		pdtl = r.pdtlLister()
		s.field = append(s.field, pdtl)
	}

	s.section = func(graphs []string, all []results) section {
		notes := []string{
			fmt.Sprintf("All from a store. The callback of `mgt.List` runs on all threads and adds up every id, with the %s MiB", mebibytes(like.Budget)),
			"that the command leaves to the library. Text is `dmgt list > /dev/null`, which prints no count to check;",
			"with `-o /dev/null` it does.",
		}
		rates := byGraph("Million triangles a second", "Listing", graphs)
		ratios := byGraph("One rate over another", "Comparison", graphs, "Geometric mean")
		rate := func(label string, c *contestant, seconds func(series) float64) {
			rates.add(label, each(all, func(res results) string { return figure(float64(res[callback][0].triangles()) / seconds(res[c]) / 1e6) })...)
		}
		textLabel := "Text, " + plural(r.threads, "thread")
		rate(callback.name, callback, series.seconds)
		rate(textLabel+", with -o", toFile, series.seconds)
		rate(textLabel, text, series.seconds)
		if text != textOnOne {
			rate("Text, 1 thread", textOnOne, series.seconds)
			ratios.add(textLabel+" over 1", timeOver(all, textOnOne, text)...)
		}
		if pdtl != nil {
			notes = append(notes, "PDTL writes 12 bytes a triangle to the null device, and only its counting phase is timed.")
			rate("PDTL", pdtl, series.timer)
			overPDTL := func(label string, c *contestant) {
				ratios.add(label+" over PDTL", withMean(all, func(res results) float64 { return res[pdtl].timer() / res[c].seconds() })...)
			}
			overPDTL(callback.name, callback)
			overPDTL(textLabel, text)
		}
		return section{notes, []*table{rates, ratios}}
	}
	return s, nil
}
