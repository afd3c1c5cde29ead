package community

import (
	"cmp"
	"context"
	"errors"
	"fmt"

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
	if err := checkResolution(opts.Resolution); err != nil {
		return Result{}, err
	}
	if path == "-" && opts.Truth == "-" {
		return Result{}, errors.New("standard input cannot hold both the partition and the truth")
	}
	graph := (*store.Store)(s)
	j, err := graph.Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	paths, shape := []string{path}, graph.Shape()
	if opts.Truth != "" {
		paths = append(paths, opts.Truth)
	}
	n := shape.Vertices
	need := 4*n*int64(len(paths)) + max(2*dictionaryBytes(n)+readingBytes, measureBytes(shape))
	if err := j.Require(need, fmt.Sprintf("a partition of %d vertices", n)); err != nil {
		return Result{}, err
	}
	a := j.Arena("a partition")
	defer a.Free()
	partitions := make([]partition, len(paths))
	for i, path := range paths {
		partitions[i] = partition{path: path, labels: job.Make[uint32](a, int(n))}
	}
	if err := a.Err(); err != nil {
		return Result{}, err
	}
	if err := readPartitions(j, graph, partitions, opts.Note); err != nil {
		return Result{}, err
	}
	result, err := measure(j, graph, partitions[0].labels, cmp.Or(opts.Resolution, 1))
	if err == nil && opts.Truth != "" {
		var communities int
		if communities, err = number(j, graph, partitions[1].labels); err == nil {
			result.NMI, err = nmi(j, partitions[0].labels, partitions[1].labels, int(result.Communities), communities)
		}
	}
	if err != nil {
		return Result{}, err
	}
	result.Usage = call.Finish(j)
	return result, nil
}
