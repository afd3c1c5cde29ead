package components_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/analytics/components"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleFind() {
	ctx := context.Background()
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		_ = yield("oak", "elm") && yield("elm", "fir") && yield("ash", "yew")
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := components.Find(ctx, store, components.Options{}, func(row components.Row) error {
		fmt.Println(row.Vertex, row.Component)
		return nil
	})
	fmt.Println(result.Components, result.Largest, err)
	// Output:
	// ash 0
	// elm 1
	// fir 1
	// oak 1
	// yew 0
	// 2 3 <nil>
}
