package store_test

import (
	"context"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func start(t testing.TB, ctx context.Context, b extmem.Budget) *job.Job {
	j := must(call.Start(ctx, b, nil, ""))
	t.Cleanup(func() { j.Finish() })
	return j
}
