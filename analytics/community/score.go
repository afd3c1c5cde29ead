package community

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// ScoreOptions says how to score a partition. The zero value is ready to use.
type ScoreOptions struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line each, of guesses about the files.
	Note func(string)

	// Resolution is that of modularity. Zero means 1.
	Resolution float64

	// Truth, unless it is empty, is the path of another partition, for Result.NMI.
	Truth string
}

// readingBytes is the least memory in which a file is read.
const readingBytes = 1 << 20

// Score scores the partition at a path, or on standard input for "-".
//
// A partition is a table with one row for each vertex of s: its id, and any number or
// text that names its community. It may be text with any usual separator, with or
// without a header and compression, or Parquet. A row whose id is no vertex gives an
// error that matches [binfmt.ErrNoVertex]; a vertex with no row or with two is an error
// as well.
func Score(ctx context.Context, s *binfmt.Store, path string, opts ScoreOptions) (Result, error) {
	if path == "-" && opts.Truth == "-" {
		return Result{}, errors.New("standard input cannot hold both the partition and the truth")
	}
	return score(ctx, s, &partition{path: path}, opts)
}

// ScoreRows is [Score] for a partition that the program holds, such as the rows that
// [Detect] gave. It goes through the rows once, on the caller's goroutine. They may come
// in any order, and any numbers may name the communities.
func ScoreRows(ctx context.Context, s *binfmt.Store, rows iter.Seq[Row], opts ScoreOptions) (Result, error) {
	if rows == nil {
		return Result{}, errors.New("there is no partition to score: the iterator of its rows is nil")
	}
	return score(ctx, s, &partition{rows: rows}, opts)
}

// score reads a partition and the truth, if there is one, and measures them.
func score(ctx context.Context, s *binfmt.Store, scored *partition, opts ScoreOptions) (Result, error) {
	if err := checkResolution(opts.Resolution); err != nil {
		return Result{}, err
	}
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()

	partitions := []*partition{scored}
	truth := &partition{path: opts.Truth}
	if opts.Truth != "" {
		partitions = append(partitions, truth)
	}
	shape := graph.Shape()
	makeLabels := func(a *job.Arena) {
		for _, p := range partitions {
			p.labels = job.Make[uint32](a, int(shape.Vertices))
		}
	}
	reading := job.Measure(func(a *job.Arena) { newLabeller(a, shape) }) + readingBytes
	need := job.Measure(makeLabels) + max(reading, leastToMeasure(shape))
	if err := j.Require(need, fmt.Sprintf("a partition of %d vertices", shape.Vertices)); err != nil {
		return Result{}, err
	}
	a := j.Arena("a partition")
	defer a.Free()
	makeLabels(a)
	if err := a.Err(); err != nil {
		return Result{}, err
	}

	if err := readPartitions(j, graph, partitions, opts.Note); err != nil {
		return Result{}, err
	}
	result, err := measure(j, graph, scored.labels, cmp.Or(opts.Resolution, 1))
	if err != nil {
		return Result{}, err
	}
	if opts.Truth != "" {
		communities, err := number(j, graph, truth.labels)
		if err != nil {
			return Result{}, err
		}
		result.NMI, err = nmi(j, scored.labels, truth.labels, int(result.Communities), communities)
		if err != nil {
			return Result{}, err
		}
	}
	result.Usage = call.Finish(j)
	return result, nil
}
