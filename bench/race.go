package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

// maxRepeats bounds the runs that -min-time asks for.
const maxRepeats = 15

// A contestant is one program with one set of settings.
type contestant struct {
	name      string
	form      form
	runs      int
	memoryCap int64 // 0 for a program that promises none
	wraps32   bool  // it counts modulo 2³²
	uncounted bool  // it reports no count

	// command prepares one run. The directory is empty, and removed afterwards.
	command func(input, dir string) (command, error)
	parse   func(stdout string) (report, error)
}

// A report is what a contestant says of its own run.
type report struct {
	triangles uint64
	counting  float64  // seconds in the counting phase, from PDTL
	kernel    string   // from dmgt
	summary   *summary // from dmgt
}

// A sample is one run.
type sample struct {
	report
	seconds float64
	peak    int64
}

// A series is the runs of one contestant on one graph.
type series []sample

func (s series) seconds() float64  { return s.median(func(x sample) float64 { return x.seconds }) }
func (s series) counting() float64 { return s.median(func(x sample) float64 { return x.counting }) }

// phase is a time that dmgt took of itself.
func (s series) phase(name string) float64 {
	return s.median(func(x sample) float64 { return x.summary.Seconds[name] })
}

func (s series) median(of func(sample) float64) float64 { return median(each(s, of)) }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// peak is the highest of all runs, since a cap must hold in each.
func (s series) peak() (peak int64) {
	for _, x := range s {
		peak = max(peak, x.peak)
	}
	return peak
}

// results are the runs of every contestant on one graph.
type results map[*contestant]series

// race times the contestants on a cached graph. They take turns, so that a
// drift in the machine's speed falls on all of them. It stops after the first
// round in which counts differ.
func (r *rig) race(ctx context.Context, g *graph, field []*contestant) (results, error) {
	inputs := map[form]string{}
	for _, c := range field {
		path, err := g.path(ctx, r, c.form)
		if err != nil {
			return nil, err
		}
		inputs[c.form] = path
	}

	res := results{}
	due := func(c *contestant) bool { return r.needsRun(c, res[c]) }
	for slices.ContainsFunc(field, due) {
		for _, c := range field {
			if !due(c) {
				continue
			}
			// Before every run, because a cold contestant evicts its input.
			if err := warm(ctx, c.form, inputs[c.form]); err != nil {
				return nil, err
			}
			s, err := r.measure(ctx, c, inputs[c.form])
			if err != nil {
				return nil, fmt.Errorf("%s on %s: %w", c.name, g.name, err)
			}
			res[c] = append(res[c], s)
			r.logf("%s: %s, run %d: %s s, %s MiB", g.name, c.name, len(res[c]), figure(s.seconds), mebibytes(s.peak))
		}
		if err := agree(field, res); err != nil {
			return nil, fmt.Errorf("%s: %w", g.name, err)
		}
	}
	for _, c := range field {
		r.checkCap(c.name+" on "+g.name, res[c].peak(), c.memoryCap)
	}
	return res, nil
}

// needsRun asks for more runs of a short contestant, whose time one hiccup or a
// first start from the disk would otherwise decide.
func (r *rig) needsRun(c *contestant, done series) bool {
	if len(done) < c.runs {
		return true
	}
	return len(done) < maxRepeats && done.seconds()*float64(len(done)) < r.minTime.Seconds()
}

func (r *rig) measure(ctx context.Context, c *contestant, input string) (_ sample, err error) {
	dir, err := r.newDir()
	if err != nil {
		return sample{}, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	cmd, err := c.command(input, dir)
	if err != nil {
		return sample{}, err
	}
	done, err := execute(ctx, cmd)
	if err != nil {
		return sample{}, err
	}
	said, err := c.parse(done.stdout)
	return sample{said, done.seconds, done.peak}, err
}

// agree checks every run against the first run of the first contestant, which
// must count in 64 bits. The error lists all counts, to show the odd one out.
func agree(field []*contestant, res results) error {
	want := res[field[0]][0].triangles
	same := true
	var counts []string
	for _, c := range field {
		if c.uncounted {
			continue
		}
		for _, s := range res[c] {
			count := fmt.Sprintf("%s %d", c.name, s.triangles)
			if c.wraps32 {
				same = same && s.triangles == want%(1<<32)
				count += " (modulo 2^32)"
			} else {
				same = same && s.triangles == want
			}
			counts = append(counts, count)
		}
	}
	if same {
		return nil
	}
	return fmt.Errorf("the counts disagree: %s", strings.Join(slices.Compact(counts), "; "))
}
