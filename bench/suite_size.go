package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/bench/internal/chart"
)

// A scaling is the size suite: one graph, in more and more disjoint copies.
type scaling struct {
	*rig
	graph   *graph
	rows    []series // in the order of -copies, which starts with 1
	earlier []series // the same of the release, if it was given
}

func sizeSuite(_ context.Context, r *rig) (*suite, error) {
	s := &scaling{rig: r}
	if r.sizeGraph != "" {
		var err error
		if s.graph, err = findGraph(r.sizeGraph); err != nil {
			return nil, err
		}
	}
	return &suite{finish: s.run, section: s.section, chart: s.chart}, nil
}

func (s *scaling) run(ctx context.Context, graphs []*graph) (err error) {
	if s.graph == nil {
		s.graph = graphs[0]
	}
	defer func() { err = errors.Join(err, s.graph.release()) }()
	text, err := s.graph.path(ctx, s.rig, asText)
	if err != nil {
		return err
	}
	// The original's count also checks the copying.
	counter := s.dmgtCount(asText, s.settings())
	original, err := s.measure(ctx, counter, heat{input: text})
	if err != nil {
		return fmt.Errorf("%s on %s: %w", counter.name, s.graph.name, err)
	}
	s.checkCap(counter.name+" on "+s.graph.name, original.peak, original.memoryCap)
	source, err := newCopier(ctx, text)
	if err != nil {
		return err
	}
	for _, n := range s.copies {
		runs, err := s.time(ctx, *counter, source, n)
		if err != nil {
			return err
		}
		if got := runs[0].triangles(); got != uint64(n)*original.triangles() {
			return fmt.Errorf("%s x %d: the count is %d, not %d times %d", s.graph.name, n, got, n, original.triangles())
		}
		s.rows = append(s.rows, runs)
	}
	return nil
}

// time keeps the copies on disk only while it runs.
func (s *scaling) time(ctx context.Context, counter contestant, source copier, n int) (_ series, err error) {
	name, path := fmt.Sprintf("%s x %d", s.graph.name, n), s.work.Path("copies.el")
	s.logf("%s: writing the copies", name)
	defer func() { err = errors.Join(err, os.RemoveAll(path)) }()
	if err := source.write(ctx, path, n); err != nil {
		return nil, err
	}
	counter.runs = (counter.runs + n - 1) / n // a long run evens out noise by itself
	field := []*contestant{&counter}
	if s.release != "" {
		theirs := *s.releaseCount(asText)
		theirs.runs = counter.runs
		field = append(field, &theirs)
	}
	res, err := s.race(ctx, &graph{name: name, given: map[form]string{asText: path}}, field)
	if len(field) > 1 {
		s.earlier = append(s.earlier, res[field[1]])
	}
	return res[&counter], err
}

func (s *scaling) section([]string, []results) section {
	t := newTable("Copies of "+markdown(s.graph.name), "Copies", "Edges", "Seconds", "Over one copy", "Method", "Windows",
		"MB read", "MB written", "Peak scratch, MB", "Peak memory, MiB", "The release's seconds")
	megabytes := func(n int64) string { return humanize.Comma((n + 5e5) / 1e6) }
	for i, runs := range s.rows {
		said, earlier := runs[0].summary, unknown
		if s.earlier != nil {
			earlier = figure(s.earlier[i].seconds())
		}
		t.add(strconv.Itoa(s.copies[i]), humanize.Comma(said.Edges), figure(runs.seconds()), figure(runs.seconds()/s.rows[0].seconds()),
			cmp.Or(said.Method, unknown), strconv.Itoa(said.Windows),
			megabytes(said.Read), megabytes(said.Written), megabytes(said.PeakScratch), mebibytes(runs.peak()), earlier)
	}
	return section{[]string{
		"Disjoint copies in one text file. Their ids are interleaved, and permuted differently in each copy, the first included.",
		fmt.Sprintf("N copies have N times %s triangles, and take %d/N runs, rounded up.", humanize.Comma(int64(s.rows[0][0].triangles())), s.runs),
	}, []*table{t}}
}

func (s *scaling) chart([]string, []results) chart.Chart {
	c := chart.Chart{
		Title:  fmt.Sprintf("Time against size: copies of %s, from text, in %s", printable(s.graph.name), capLabel(s.memory)),
		XLabel: "Million edges",
	}
	for _, runs := range s.rows {
		edges := float64(runs[0].summary.Edges)
		c.Ticks = append(c.Ticks, chart.Tick{X: edges, Label: figure(edges / 1e6)})
	}
	c.Lines = []chart.Line{
		{Name: "dmgt", Seconds: each(s.rows, series.seconds)},
		{Name: "in proportion to one copy", Colour: 1, Dashed: true,
			Seconds: each(s.copies, func(n int) float64 { return float64(n) * s.rows[0].seconds() })},
	}
	return c
}
