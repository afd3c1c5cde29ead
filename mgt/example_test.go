package mgt_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

// The whole job is three calls: open a file, build a store, count.
func Example() {
	ctx := context.Background()
	budget := extmem.Budget{Memory: 64 << 20}
	progress := func(p extmem.Progress) { log.Printf("%s: %d of %d %s", p.Phase, p.Done, p.Total, p.Unit) }

	src, err := graphio.Open(ctx, graphio.Options{Budget: budget}, "../examples/teams.txt")
	if err != nil {
		log.Fatal(err)
	}
	// Without a directory the store is temporary, and Close removes it.
	store, _, err := orient.Import(ctx, src, "", orient.Options{Budget: budget, Progress: progress})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := mgt.Count(ctx, store, mgt.Options{Budget: budget, Progress: progress})
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println(result.Triangles)
	// Output: 36
}

// Edges can come from any iterator, with integers or strings as ids.
func ExampleList() {
	ctx := context.Background()
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		_ = yield("oak", "elm") && yield("elm", "fir") && yield("fir", "oak") && yield("fir", "yew")
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	_, err = mgt.List(ctx, store, mgt.Options{}, func(b *mgt.Batch) error {
		for _, triangle := range b.Triangles {
			var ids []string
			for _, vertex := range triangle {
				ids = append(ids, string(b.AppendID(nil, vertex)))
			}
			slices.Sort(ids)
			fmt.Println(ids)
		}
		return nil // or mgt.ErrStop, to have no more
	})
	if err != nil {
		log.Print(err)
	}
	// Output: [elm fir oak]
}

// Ranges of pivot edges divide a count between processes or machines.
func ExampleRange() {
	ctx := context.Background()
	src, err := graphio.Open(ctx, graphio.Options{}, "../examples/teams.txt")
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	edges, total := store.Info().Edges, uint64(0)
	for _, pivots := range []mgt.Range{{Start: 0, End: edges / 2}, {Start: edges / 2, End: edges}} {
		result, err := mgt.Count(ctx, store, mgt.Options{Pivots: &pivots})
		if err != nil {
			log.Print(err)
			return
		}
		total += result.Triangles
	}
	fmt.Println(total)
	// Output: 36
}
