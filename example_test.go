package dmgt_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

// printBestConnected prints the vertices whose neighbours have the most neighbours in all.
func printBestConnected(ctx context.Context, store *binfmt.Store, budget extmem.Budget, top int64) error {
	job, err := extmem.Start(ctx, budget, nil)
	if err != nil {
		return err
	}
	defer job.Close() // This closes all that is made from the job.

	degrees, err := store.Degrees(job)
	if err != nil {
		return err
	}
	sums, err := extmem.NewSums(job, store.Info().Vertices, job.Free()/2)
	if err != nil {
		return err
	}
	job.Phase("sum", "edges", store.Info().Edges)
	err = store.Scan(job, func(worker int, _ int64, lists binfmt.Lists) error {
		for u, list := range lists.All() {
			for _, v := range list {
				sums.Add(worker, int64(u), uint64(degrees.Of(v)))
				sums.Add(worker, int64(v), uint64(degrees.Of(u)))
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	totals, err := sums.Finish()
	if err != nil {
		return err
	}

	byTotal := func(total uint64) uint64 { return total }
	return binfmt.TopVertices(job, store, totals, top, byTotal, func(v binfmt.Vertex[uint64]) error {
		_, err := fmt.Println(v.ID, v.Value)
		return err
	})
}

func Example() {
	ctx := context.Background()
	budget := extmem.Budget{Memory: 16 << 20}
	src, err := graphio.Open(ctx, graphio.Options{Budget: budget}, "examples/teams.txt")
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{Budget: budget})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	if err := printBestConnected(ctx, store, budget, 3); err != nil {
		log.Print(err)
	}
	// Output:
	// 5 33
	// 6 33
	// 1 31
}
