package centrality_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/analytics/centrality"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

// The vertex that joins two triangles is the most central, though it is in neither.
func ExampleMeasure() {
	ctx := context.Background()
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		for _, edge := range []string{"ab", "bc", "ca", "cm", "mx", "xy", "yz", "zx"} {
			if !yield(edge[:1], edge[1:]) {
				return
			}
		}
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := centrality.Measure(ctx, store, centrality.Options{Top: 2}, func(row centrality.Row) error {
		fmt.Println(row.Vertex, row.Centrality)
		return nil
	})
	fmt.Println(result.Triangles, err)
	// Output:
	// m 1
	// a 0.5
	// 2 <nil>
}
