package cores_test

import (
	"context"
	"fmt"
	"log"
	"maps"

	"github.com/dmgt-go/dmgt/analytics/cores"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

// The graph is a triangle with a tail.
func ExampleDecompose() {
	ctx := context.Background()
	src := graphio.FromEdges(maps.All(map[int]int{1: 2, 2: 3, 3: 1, 4: 1}))
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	result, err := cores.Decompose(ctx, store, cores.Options{}, func(row cores.Row) error {
		fmt.Println(row.Vertex, row.Core)
		return nil
	})
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println("degeneracy", result.MaxCore)
	// Output:
	// 1 2
	// 2 2
	// 3 2
	// 4 1
	// degeneracy 2
}
