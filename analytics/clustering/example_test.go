package clustering_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/analytics/clustering"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleMeasure() {
	ctx := context.Background()
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		_ = yield("ash", "elm") && yield("elm", "fir") && yield("fir", "ash") && yield("fir", "oak")
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := clustering.Measure(ctx, store, clustering.Options{}, func(row clustering.Row) error {
		fmt.Printf("%s %d %d %.2f\n", row.Vertex, row.Degree, row.Triangles, row.Clustering)
		return nil
	})
	fmt.Println(result.Triangles, result.Wedges, result.Transitivity, err)
	// Output:
	// ash 2 1 1.00
	// elm 2 1 1.00
	// fir 3 1 0.33
	// oak 1 0 0.00
	// 1 5 0.6 <nil>
}
