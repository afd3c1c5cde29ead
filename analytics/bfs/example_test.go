package bfs_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/analytics/bfs"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleSearch() {
	ctx := context.Background()
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		_ = yield("oak", "elm") && yield("elm", "fir") && yield("ash", "yew")
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := bfs.Search(ctx, store, "oak", bfs.Options{}, func(row bfs.Row) error {
		fmt.Println(row.Vertex, row.Depth)
		return nil
	})
	fmt.Println(result.Reached, result.Depth, err)
	// Output:
	// elm 1
	// fir 2
	// oak 0
	// 3 2 <nil>
}
