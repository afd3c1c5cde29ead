// Bench times dmgt beside other graph programs, and prints Markdown tables.
//
//	go run ./bench [flags] [GRAPH...]
//
// Every contestant runs as a whole process on the same files. Bench fails if
// two answers differ, or if dmgt goes over its memory cap.
//
// A suite is one file and one entry in suites (suite.go). It enters contestants
// (dmgt.go, child.go, peers.go) in a race (race.go) on the files of each graph
// (graph.go, form.go). The race compares what they say (answers.go), and the
// suite makes tables (lineup.go, table.go) of the results.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	// Each of these would otherwise end the process and leave the work directory.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

// run returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if orders := os.Getenv(taskVar); orders != "" {
		return runChild(ctx, orders, args, stdout, stderr)
	}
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
	if len(graphs) == 0 {
		if graphs, err = r.generate(ctx); err != nil {
			return err
		}
	}
	err = r.runSuites(ctx, graphs, stdout)
	return errors.Join(err, r.capError())
}
