// Bench times dmgt beside other triangle counters, and prints Markdown tables.
//
//	go run ./bench [flags] GRAPH...
//
// Every contestant runs as a whole process on the same files. Bench fails if
// two counts differ, or if dmgt goes over its memory cap.
//
// A suite is one file and one entry in suites. It takes files from a graph
// (graph.go), enters contestants (dmgt.go, peers.go) in a race (race.go), and
// prints the results as tables (table.go).
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/dustin/go-humanize"
)

// A suite measures the graphs and prints its tables.
type suite func(ctx context.Context, r *rig, graphs []*graph, out io.Writer) error

var suites = map[string]suite{
	"peers": peersSuite,
}

const usage = `Usage: go run ./bench [flags] GRAPH...

Times dmgt and the given peers on the same files, and checks that they agree.
GRAPH is a text edge list, or the base name of .el, .deg and .adj files.
A form that is missing is made with dmgt export.

`

type options struct {
	dmgt, gap, pdtl, mapjik, igraph string // programs; empty when not given

	suite          string
	dir            string
	memory         int64
	threads        int
	runs, peerRuns int
	graphs         []string
}

func main() {
	// Each of these would otherwise end the process and leave the work directory.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// run returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	opts, err := parseFlags(args, stdout)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		fmt.Fprintf(stderr, "bench: %s (see -help)\n", printable(err.Error()))
		return 2
	}
	switch err := benchmark(ctx, opts, stdout, stderr); {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		fmt.Fprintln(stderr, "bench: interrupted")
		return 130
	default:
		fmt.Fprintf(stderr, "bench: %s\n", printable(err.Error()))
		return 1
	}
}

func parseFlags(args []string, help io.Writer) (options, error) {
	var o options
	suiteNames := strings.Join(slices.Sorted(maps.Keys(suites)), ", ")
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	program := func(path *string, name, usage string) {
		flags.Func(name, usage, func(value string) (err error) {
			*path, err = exec.LookPath(value)
			return err
		})
	}
	program(&o.dmgt, "dmgt", "`path` of dmgt (default: build it from this module)")
	program(&o.gap, "gap", "`path` of tc from the GAP Benchmark Suite")
	program(&o.pdtl, "pdtl", "`path` of PDTL's mgt.bin")
	program(&o.mapjik, "mapjik", "`path` of a MapJIK that takes the base name of a .deg/.adj pair and prints the count")
	program(&o.igraph, "igraph", "`path` of a Python that has igraph")
	flags.StringVar(&o.suite, "suite", "peers", "`name` of the suite: "+suiteNames)
	flags.StringVar(&o.dir, "dir", "", "`directory` for work files (default: a temporary one on a disk)")
	memory := flags.String("memory", "64MiB", "`size` of dmgt's memory cap, and of PDTL's buffers")
	flags.IntVar(&o.threads, "threads", 2, "threads for every contestant")
	flags.IntVar(&o.runs, "runs", 3, "runs of dmgt, of which the median time counts")
	flags.IntVar(&o.peerRuns, "peer-runs", 1, "runs of each peer")

	flags.SetOutput(io.Discard)
	if err := flags.Parse(args); err != nil {
		if errors.Is(err, flag.ErrHelp) {
			fmt.Fprint(help, usage)
			flags.SetOutput(help)
			flags.PrintDefaults()
		}
		return o, err
	}
	o.graphs = flags.Args()
	bytes, err := humanize.ParseBytes(*memory)
	o.memory = int64(bytes)
	switch {
	case err != nil || bytes == 0 || bytes > math.MaxInt64 || strings.Contains(*memory, ","): // 1,5G parses as 15G
		return o, fmt.Errorf("-memory %q is not a size such as 64MiB", *memory)
	case min(o.threads, o.runs, o.peerRuns) < 1:
		return o, errors.New("-threads, -runs and -peer-runs must be at least 1")
	case suites[o.suite] == nil:
		return o, fmt.Errorf("-suite %q is not one of: %s", o.suite, suiteNames)
	case len(o.graphs) == 0:
		return o, errors.New("name at least one graph")
	case slices.ContainsFunc(o.graphs, func(name string) bool { return strings.HasPrefix(name, "-") }):
		return o, errors.New("flags go before the graphs")
	}
	return o, nil
}

func benchmark(ctx context.Context, opts options, stdout, stderr io.Writer) (err error) {
	graphs := make([]*graph, len(opts.graphs))
	for i, name := range opts.graphs {
		if graphs[i], err = findGraph(name); err != nil {
			return err
		}
	}
	r, err := newRig(ctx, opts, stderr)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.close()) }()
	if err := suites[opts.suite](ctx, r, graphs, stdout); err != nil {
		return err
	}
	return r.capError()
}
