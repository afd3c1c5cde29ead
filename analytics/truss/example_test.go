package truss_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/analytics/truss"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func Example() {
	ctx := context.Background()
	// A clique of four, a triangle on one of its edges, and a tail.
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		for _, e := range []string{"ab", "ac", "ad", "bc", "bd", "cd", "ce", "de", "ef"} {
			if !yield(e[:1], e[1:]) {
				return
			}
		}
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	all, err := truss.Decompose(ctx, store, truss.Options{}, func(e truss.Row) error {
		if e.Truss < 4 {
			fmt.Println(e.U, e.V, e.Truss)
		}
		return nil
	})
	fmt.Println("edges by trussness:", all.Profile, err)

	three, err := truss.Extract(ctx, store, 3, truss.Options{}, nil)
	fmt.Println("edges in the 3-truss:", three.Edges, err)

	top, err := truss.Max(ctx, store, truss.Options{}, nil)
	fmt.Println("the highest truss:", top.K, top.Edges, err)
	// Output:
	// e d 3
	// e c 3
	// f e 2
	// edges by trussness: [0 0 1 2 6] <nil>
	// edges in the 3-truss: 8 <nil>
	// the highest truss: 4 6 <nil>
}
