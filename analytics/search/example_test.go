package search_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/analytics/search"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleOpen() {
	ctx := context.Background()
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		_ = yield("oak", "elm") && yield("elm", "fir") && yield("fir", "oak") &&
			yield("oak", "ash") && yield("ash", "yew") && yield("yew", "oak")
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	index, err := search.Open(ctx, store, search.Options{})
	if err != nil {
		log.Print(err)
		return
	}
	defer index.Close()
	// The two triangles share a vertex but no edge.
	result, err := index.Find(ctx, "oak", 3, func(row search.Row) error {
		fmt.Println(row.Community, row.U, row.V)
		return nil
	})
	fmt.Println(result.Communities, result.Edges, err)
	// Output:
	// 0 yew oak
	// 0 ash oak
	// 0 ash yew
	// 1 fir oak
	// 1 elm oak
	// 1 elm fir
	// 2 6 <nil>
}
