package gen_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/gen"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleGenerate() {
	g := gen.Graph{Model: gen.GNP, Vertices: 3, Edges: 3} // every pair
	_, err := gen.Generate(context.Background(), g, gen.Options{}, func(b *gen.Batch) error {
		for i, u := range b.U {
			fmt.Println(u, b.V[i])
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// 1 0
	// 2 0
	// 2 1
}

func ExampleSource() {
	ctx := context.Background()
	src, err := gen.Source(ctx, gen.Graph{Model: gen.BTER, Vertices: 5000, Edges: 40000, Clustering: 0.4, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	store, result, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	fmt.Println(result.Vertices, result.Edges, result.DuplicateEdges)
	// Output: 5000 40000 0
}
