package update

import "context"

// Rebuild is Apply by the way of batches that do not fit in memory.
func Rebuild(ctx context.Context, dir string, batch Batch, opts Options) (Result, error) {
	return run(ctx, dir, batch, opts, (*updater).rebuild)
}
