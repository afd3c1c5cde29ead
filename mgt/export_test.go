package mgt

import (
	"context"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// CountInTasks is Count with a checkpoint, in about n tasks however small the graph is.
func CountInTasks(ctx context.Context, s *binfmt.Store, opts Options, n int) (Result, error) {
	return countInTasks(ctx, (*store.Store)(s), opts, func(int64) int { return n })
}
