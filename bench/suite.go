package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/bench/internal/chart"
)

// A suite is one question: who takes part, and what their results mean.
type suite struct {
	field []*contestant // they run on every graph

	// finish takes the measurements that are not a race on every graph. It may be nil.
	finish func(ctx context.Context, graphs []*graph) error
	// section has a graph's name and results at the same index.
	section func(graphs []string, all []results) section
	// chart may be nil.
	chart func(graphs []string, all []results) chart.Chart
}

// A section is the Markdown of one suite.
type section struct {
	notes  []string
	tables []*table
}

func (s section) String() string {
	text := strings.Join(s.notes, "\n") + "\n"
	for _, t := range s.tables {
		if len(t.rows) > 1 {
			text += "\n" + t.String()
		}
	}
	return text
}

// suiteNames is the order of "all".
var suiteNames = []string{"peers", "release", "kernels", "threads", "memory", "size", "listing", "formats",
	"cluster", "placement", "analytics", "ranks", "truss", "search", "traversal", "communities", "cold"}

var suites = map[string]func(context.Context, *rig) (*suite, error){
	"peers":   peersSuite,
	"release": releaseSuite,
	"kernels": kernelsSuite,
	"threads": threadsSuite,
	"memory":  memorySuite,
	"size":    sizeSuite,
	"listing": listingSuite,
	"formats": formatsSuite,
	"cold":    coldSuite,

	"cluster":     clusterSuite,
	"placement":   placementSuite,
	"analytics":   analyticsSuite,
	"ranks":       ranksSuite,
	"truss":       trussSuite,
	"search":      searchSuite,
	"traversal":   traversalSuite,
	"communities": communitiesSuite,
}

// runSuites enters the contestants of all suites in one race on each graph. One
// that several suites need thus runs once, and still takes turns with its rivals.
func (r *rig) runSuites(ctx context.Context, graphs []*graph, out io.Writer) (err error) {
	if r.plots != "" {
		if err := r.preparePlots(ctx); err != nil {
			return err
		}
	}
	var chosen []*suite
	var field []*contestant
	for _, name := range r.suites {
		s, err := suites[name](ctx, r)
		if err != nil {
			return fmt.Errorf("the %s suite: %w", name, err)
		}
		chosen = append(chosen, s)
		for _, c := range s.field {
			if !slices.Contains(field, c) {
				field = append(field, c)
			}
		}
	}

	// A failure on one graph does not throw away the minutes spent on earlier ones.
	var names []string
	var all []results
	for _, g := range graphs {
		var res results
		if res, err = r.race(ctx, g, field); err == nil {
			err = g.release()
		}
		if err != nil {
			break
		}
		names, all = append(names, g.name), append(all, res)
	}
	if len(all) == 0 {
		return err
	}
	if _, err := io.WriteString(out, r.preamble(field, all).String()); err != nil {
		return err
	}
	for i, s := range chosen {
		if s.finish != nil {
			if failure := s.finish(ctx, graphs); failure != nil {
				err = errors.Join(err, fmt.Errorf("the %s suite: %w", r.suites[i], failure))
				continue
			}
		}
		title := strings.ToUpper(r.suites[i][:1]) + r.suites[i][1:]
		if _, err := fmt.Fprintf(out, "\n## %s\n\n%s", title, s.section(names, all)); err != nil {
			return err
		}
		if s.chart != nil && r.plots != "" {
			err = errors.Join(err, r.plot(ctx, r.suites[i], s.chart(names, all)))
		}
	}
	return err
}

// preamble says what holds for every suite.
func (r *rig) preamble(field []*contestant, all []results) section {
	notes := []string{r.conditions(), "", fmt.Sprintf(
		"Unless a section says otherwise, a time is that of a whole process on cached files: the median of %s of dmgt, or %d of a peer.",
		plural(r.runs, "run"), r.peerRuns)}
	if len(r.graphs) == 0 {
		notes = append(notes, fmt.Sprintf("The graphs are from `dmgt generate --vertices %d --edges %d --seed 1`.", generatedVertices, generatedEdges))
	}
	if r.minTime > 0 {
		notes = append(notes, fmt.Sprintf("Short runs are repeated until they add up to %v, at most %d times.", r.minTime, maxRepeats))
	}
	if r.maxTime > 0 {
		notes = append(notes, fmt.Sprintf("Long runs are not repeated once they add up to %v.", r.maxTime))
	}
	notes = append(notes, "A peak is the highest of all runs. All runs on a graph that answer the same question agree.")
	if len(field) > 0 && all[0][field[0]].peak() == 0 {
		notes = append(notes, "A peak that the system does not report, or cannot tell from that of bench, is not checked against the cap.")
	}
	return section{notes: notes}
}

// byGraph starts a table that has a column for each graph.
func byGraph(title, label string, graphs []string, more ...string) *table {
	return newTable(title, slices.Concat([]string{label}, graphs, more)...)
}

// secondsOf is a row of a contestant's times.
func secondsOf(all []results, c *contestant) []string {
	return each(all, func(res results) string { return figure(res[c].seconds()) })
}

// withMean is a row of ratios that ends with their geometric mean.
func withMean(all []results, ratio func(results) float64) []string {
	row := each(all, ratio)
	return each(append(row, geometricMean(row)), figure)
}

// timeOver is a row of one contestant's time over another's, with the mean.
func timeOver(all []results, c, base *contestant) []string {
	return withMean(all, func(res results) float64 { return res[c].seconds() / res[base].seconds() })
}
