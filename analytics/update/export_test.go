package update

import "context"

// Rebuild is Apply by the way of batches that do not fit in memory.
func Rebuild(ctx context.Context, dir string, batch Batch, opts Options) (Result, error) {
	u, err := begin(ctx, dir, opts)
	if err != nil {
		return Result{}, err
	}
	defer u.close()
	if err := u.importBatch(batch); err != nil {
		return Result{}, err
	}
	err = u.rebuild()
	return u.result, err
}
