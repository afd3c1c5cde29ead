package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// A timing is one of a contestant's times.
type timing struct {
	name string
	of   *contestant
	pick func(series) float64
}

func (t timing) seconds(res results) float64 { return t.pick(res[t.of]) }

// whole is the time of the whole process.
func whole(c *contestant) timing { return timing{c.name, c, series.seconds} }

// ownTimer is the time that a peer took of its main phase.
func ownTimer(c *contestant, phase string) timing {
	return timing{c.name + "'s " + phase, c, series.timer}
}

// A lineup is who takes part in a suite, and which of their times are compared.
type lineup struct {
	field       []*contestant // in the order of their turns
	timings     []timing
	comparisons [][2]timing
	absent      []string
}

func (l *lineup) enter(field ...*contestant) {
	l.field, l.timings = append(l.field, field...), append(l.timings, each(field, whole)...)
}

// enterPeer reports whether the peer's program was given.
func (l *lineup) enterPeer(program string, peer *contestant) bool {
	if program == "" {
		l.absent = append(l.absent, peer.name)
		return false
	}
	l.enter(peer)
	return true
}

func (l *lineup) compare(over, under timing) {
	for _, t := range []timing{over, under} {
		if !slices.ContainsFunc(l.timings, func(listed timing) bool { return listed.name == t.name }) {
			l.timings = append(l.timings, t)
		}
	}
	l.comparisons = append(l.comparisons, [2]timing{over, under})
}

// notes ends a suite's own notes with the peers that it did not have.
func (l *lineup) notes(own ...string) []string {
	if len(l.absent) > 0 {
		own = append(own, fmt.Sprintf("Peers not given: %s.", strings.Join(l.absent, ", ")))
	}
	return own
}

// tables are the seconds, the peaks, and under the title the comparisons.
func (l *lineup) tables(title string, graphs []string, all []results) []*table {
	seconds, peaks := byGraph("Seconds", "Program", graphs), byGraph("Peak resident memory, MiB", "Program", graphs)
	for _, t := range l.timings {
		seconds.add(t.name, each(each(all, t.seconds), figure)...)
	}
	for _, c := range l.field {
		peaks.add(c.name, each(all, func(res results) string { return mebibytes(res[c].peak()) })...)
		for i := range all[0][c][0].beside {
			peaks.add(fmt.Sprintf("%s: client %d", c.name, i+1), each(all, func(res results) string { return mebibytes(res[c].beside(i).peak()) })...)
		}
	}
	ratios := byGraph(title, "Comparison", graphs, "Geometric mean")
	for _, c := range l.comparisons {
		ratios.add(c[0].name+" over "+c[1].name, withMean(all, func(res results) float64 { return c[0].seconds(res) / c[1].seconds(res) })...)
	}
	return []*table{seconds, peaks, ratios}
}

// answerOf is a row of a contestant's answers to a question.
func answerOf(all []results, c *contestant, question string) []string {
	return each(all, func(res results) string { return humanize.Comma(int64(res[c][0].answers[question])) })
}

// capOf is a row of the memory caps under which a contestant ran.
func capOf(all []results, c *contestant) []string {
	return each(all, func(res results) string { return mebibytes(res[c][0].memoryCap) })
}
