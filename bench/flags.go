package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

const usage = `Usage: go run ./bench [flags] [GRAPH...]

Times dmgt and the given peers on the same files, and checks that they agree.
GRAPH is a file that dmgt reads, such as edges.csv.gz, or the base name of .el,
.deg and .adj files. A form that is missing is made with dmgt export. Without a
GRAPH, bench generates three, and runs the suites from peers to formats.

Suites:
  peers        dmgt from each form, beside the given peers
  release      dmgt from each form, against the -release
  kernels      each kernel of this machine, and the portable build
  threads      one thread against -threads
  memory       each cap of -memories
  size         disjoint copies of one graph
  listing      triangles a second, through the library and as text
  formats      counts from CSV, sparse ids and text ids, against a plain edge list and -release
  cluster      one-thread clients on loopback, against a local count
  placement    the bytes that each strategy sends and stores
  analytics    counts by vertex and by edge, a sample and updates, against a count
  ranks        an iteration of PageRank against a count, and cores beside -igraph
  truss        the decomposition, beside -ktruss and -pkt, and short of memory
  search       truss communities with the index and without
  traversal    components and bfs, beside -gap-cc and -gap-bfs
  communities  each of -methods, beside -igraph, -gve-louvain and -gve-leiden
  cold         the real disk in place of the page cache (Linux)

`

type options struct {
	// Programs; empty when not given.
	dmgt, release, gap, pdtl, mapjik, rapids, igraph  string
	ktruss, pkt, gapCC, gapBFS, gveLouvain, gveLeiden string

	suites           []string
	dir              string
	memory, ample    int64
	threads          int
	runs, peerRuns   int
	minTime, maxTime time.Duration
	memories         []int64 // ascending
	copies           []int   // ascending from 1
	clients          []int
	sizeGraph        string
	plots            string
	diskBytes        int64
	verbose          bool
	strategies       []string
	queries, k       int
	methods          []string
	leidenLimit      int
	igraphInfomap    bool
	graphs           []string
}

func parseFlags(args []string, help io.Writer) (options, error) {
	var o options
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	program := func(path *string, name, usage string) {
		flags.Func(name, usage, func(value string) (err error) {
			*path, err = exec.LookPath(value)
			return err
		})
	}
	program(&o.dmgt, "dmgt", "`path` of dmgt (default: build it from this module)")
	program(&o.release, "release", "`path` of an earlier dmgt")
	program(&o.gap, "gap", "`path` of tc from the GAP Benchmark Suite")
	program(&o.pdtl, "pdtl", "`path` of PDTL's mgt.bin")
	program(&o.mapjik, "mapjik", "`path` of a MapJIK that takes the base name of a .deg/.adj pair and prints the count")
	program(&o.rapids, "rapids", "`path` of tc from RapidsAtHKUST's TriangleCounting")
	program(&o.igraph, "igraph", "`path` of a Python that has igraph")
	program(&o.ktruss, "ktruss", "`path` of ktruss from KarypisLab's K-Truss")
	program(&o.pkt, "pkt", "`path` of PKT, built with -DTIME_RESULTS=1")
	program(&o.gapCC, "gap-cc", "`path` of cc from the GAP Benchmark Suite")
	program(&o.gapBFS, "gap-bfs", "`path` of bfs from the GAP Benchmark Suite")
	program(&o.gveLouvain, "gve-louvain", "`path` of GVE-Louvain, built with -DMAX_THREADS equal to -threads")
	program(&o.gveLeiden, "gve-leiden", "`path` of GVE-Leiden, built likewise")
	suiteList := flags.String("suite", "", "comma-separated `names` of suites, or all (default with a GRAPH: peers)")
	flags.StringVar(&o.dir, "dir", "", "`directory` for work files (default: a temporary one on a disk)")
	memory := flags.String("memory", "64MiB", "`size` of dmgt's memory cap, and of PDTL's buffers")
	ample := flags.String("ample", "4GiB", "suites from ranks to communities: `size` of dmgt's memory cap")
	flags.IntVar(&o.threads, "threads", 2, "threads for every contestant")
	flags.IntVar(&o.runs, "runs", 3, "runs of dmgt, of which the median time counts")
	flags.IntVar(&o.peerRuns, "peer-runs", 1, "runs of each peer")
	flags.DurationVar(&o.minTime, "min-time", 500*time.Millisecond, "repeat short runs until they add up to this `time`")
	flags.DurationVar(&o.maxTime, "max-time", 0, "stop repeating runs once they add up to this `time` (default: never)")
	memories := flags.String("memories", "32MiB,64MiB,128MiB,256MiB,1GiB,4GiB", "memory suite: comma-separated `sizes` of the cap")
	copies := flags.String("copies", "1,2,5,10", "size suite: comma-separated `numbers` of copies; 1 is always among them")
	flags.StringVar(&o.sizeGraph, "size-graph", "", "size suite: the `graph` to copy (default: the first)")
	flags.StringVar(&o.plots, "plots", "", "`directory` for time-memory.svg and time-size.svg, from those suites")
	diskBytes := flags.String("disk-size", "1GiB", "cold suite: `size` of the file that measures the disk's bandwidth")
	flags.BoolVar(&o.verbose, "v", false, "cold suite: also print the seconds of each phase")
	strategies := flags.String("strategies", strings.Join(strategyNames, ","), "cluster and placement suites: comma-separated `names` of strategies")
	clients := flags.String("clients", "4,16,64", "placement suite: comma-separated `numbers` of clients")
	flags.IntVar(&o.queries, "queries", 5, "search suite: vertices of each kind")
	flags.IntVar(&o.k, "k", 4, "search suite: the truss to search in")
	methods := flags.String("methods", strings.Join(methodNames, ","), "communities suite: comma-separated `names` of methods")
	flags.IntVar(&o.leidenLimit, "leiden-limit", 10, "communities suite: the most iterations of igraph's Leiden")
	flags.BoolVar(&o.igraphInfomap, "igraph-infomap", false, "communities suite: run igraph's Infomap, which is slow, once")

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
	switch {
	case min(o.threads, o.runs, o.peerRuns, o.queries, o.leidenLimit) < 1:
		return o, errors.New("-threads, -runs, -peer-runs, -queries and -leiden-limit must be at least 1")
	case o.k < 3:
		return o, errors.New("-k must be at least 3")
	case slices.ContainsFunc(o.graphs, func(name string) bool { return strings.HasPrefix(name, "-") }):
		return o, errors.New("flags go before the graphs")
	case *suiteList == "all":
		*suiteList = strings.Join(suiteNames, ",")
	case *suiteList == "" && len(o.graphs) == 0:
		*suiteList = "peers,kernels,threads,memory,size,listing,formats"
	case *suiteList == "":
		*suiteList = "peers"
	}

	var err error
	check := func(name string, failure error) {
		if err == nil && failure != nil {
			err = fmt.Errorf("-%s %w", name, failure)
		}
	}
	check("suite", parseList(&o.suites, *suiteList, oneOf(suiteNames)))
	check("strategies", parseList(&o.strategies, *strategies, oneOf(strategyNames)))
	check("methods", parseList(&o.methods, *methods, oneOf(methodNames)))
	check("ample", parseSize(&o.ample, *ample))
	check("memory", parseSize(&o.memory, *memory))
	check("disk-size", parseSize(&o.diskBytes, *diskBytes))
	check("memories", parseList(&o.memories, *memories, parseSize))
	check("clients", parseList(&o.clients, *clients, parseCopies))
	check("copies", parseList(&o.copies, "1,"+*copies, parseCopies))
	if o.plots != "" && !slices.Contains(o.suites, "memory") && !slices.Contains(o.suites, "size") {
		check("plots", errors.New("needs the memory or the size suite"))
	}
	slices.Sort(o.memories)
	slices.Sort(o.copies)
	return o, err
}

// parseList reads comma-separated values, and drops repeats.
func parseList[T comparable](list *[]T, text string, parse func(*T, string) error) error {
	for item := range strings.SplitSeq(text, ",") {
		var value T
		if err := parse(&value, strings.TrimSpace(item)); err != nil {
			return err
		}
		if !slices.Contains(*list, value) {
			*list = append(*list, value)
		}
	}
	return nil
}

func oneOf(names []string) func(*string, string) error {
	return func(name *string, text string) error {
		if !slices.Contains(names, text) {
			return fmt.Errorf("%q is not one of: %s", text, strings.Join(names, ", "))
		}
		*name = text
		return nil
	}
}

func parseCopies(n *int, text string) (err error) {
	if *n, err = strconv.Atoi(text); err != nil || *n < 1 || *n > maxCopies {
		return fmt.Errorf("%q is not a number from 1 to %d", text, maxCopies)
	}
	return nil
}

func parseSize(size *int64, text string) error {
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes == 0 || bytes > math.MaxInt64/2 || strings.Contains(text, ",") { // 1,5G parses as 15G
		return fmt.Errorf("%q is not a size such as 64MiB", text)
	}
	*size = int64(bytes)
	return nil
}
