package pagerank_test

import (
	"context"
	"fmt"
	"log"
	"maps"

	"github.com/dmgt-go/dmgt/analytics/pagerank"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

// The graph is a triangle with a tail.
func ExampleRank() {
	ctx := context.Background()
	src := graphio.FromEdges(maps.All(map[int]int{1: 2, 2: 3, 3: 1, 4: 1}))
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	result, err := pagerank.Rank(ctx, store, pagerank.Options{Top: 2, Iterations: 50}, func(row pagerank.Row) error {
		fmt.Printf("%v %.3f\n", row.Vertex, row.Rank)
		return nil
	})
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println(result.Iterations, "iterations")
	// Output:
	// 1 0.367
	// 2 0.246
	// 50 iterations
}
