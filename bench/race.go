package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
)

// maxRepeats bounds the runs that -min-time asks for.
const maxRepeats = 15

// A contestant is one program with one set of settings.
type contestant struct {
	name    string
	form    form
	runs    int
	exactly bool // it makes just that many runs, however long they take
	wraps32 bool // it counts modulo 2³²

	command preparer
	parse   parser
}

// only has c make just so many runs.
func (c *contestant) only(runs int) *contestant {
	c.runs = runs
	c.exactly = true
	return c
}

// A preparer makes the command of one run, untimed.
type preparer func(context.Context, heat) (command, error)

// A heat is the setting of one run.
type heat struct {
	graph  *graph
	input  string // the graph in the contestant's form
	dir    string // empty, and removed afterwards
	number int    // from 0
	// earlier has a run of each contestant that stands before this one in the field.
	earlier results
}

// A parser reads the standard output of a run.
type parser func(stdout string) (report, error)

// A report is what a contestant says of its own run.
type report struct {
	answers answers
	timer   float64  // a peer's seconds for its main phase
	summary *summary // from dmgt, and from others that find communities
}

func (r report) triangles() uint64 { return r.answers["triangles"] }

// A sample is one run.
type sample struct {
	report
	outcome
}

// A series is the runs of one contestant on one graph.
type series []sample

func (s series) seconds() float64 { return s.median(func(x sample) float64 { return x.seconds }) }
func (s series) timer() float64   { return s.median(func(x sample) float64 { return x.timer }) }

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

// beside is the runs of the i-th process that ran beside the timed one.
func (s series) beside(i int) series {
	return each(s, func(x sample) sample { return sample{outcome: x.beside[i]} })
}

// results are the runs of every contestant on one graph.
type results map[*contestant]series

// race times the contestants on a cached graph. They take turns, so that a
// drift in the machine's speed falls on all of them. It stops after the first
// round in which answers differ.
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
			s, err := r.measure(ctx, c, heat{graph: g, input: inputs[c.form], number: len(res[c]), earlier: res})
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
		first := res[c][0]
		r.checkCap(c.name+" on "+g.name, res[c].peak(), first.memoryCap)
		for i, other := range first.beside {
			r.checkCap(fmt.Sprintf("process %d beside %s on %s", i+1, c.name, g.name), res[c].beside(i).peak(), other.memoryCap)
		}
	}
	return res, nil
}

// needsRun asks for more runs of a short contestant, whose time one hiccup or a
// first start from the disk would otherwise decide, and for fewer of a long one.
func (r *rig) needsRun(c *contestant, done series) bool {
	if len(done) == 0 || c.exactly {
		return len(done) < c.runs
	}
	spent := done.seconds() * float64(len(done))
	if r.maxTime > 0 && spent >= r.maxTime.Seconds() {
		return false
	}
	return len(done) < c.runs || len(done) < maxRepeats && spent < r.minTime.Seconds()
}

func (r *rig) measure(ctx context.Context, c *contestant, h heat) (_ sample, err error) {
	if h.dir, err = r.newDir(); err != nil {
		return sample{}, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(h.dir)) }()
	cmd, err := c.command(ctx, h)
	if err != nil {
		return sample{}, err
	}
	done, err := execute(ctx, cmd)
	if err != nil {
		return sample{}, err
	}
	said, err := c.parse(done.stdout)
	said.answers = said.answers.about(cmd.subject)
	done.stdout = "" // bench has to stay small
	return sample{said, done}, err
}
