package estimate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/analytics/estimate"
	"github.com/dmgt-go/dmgt/graphio"
)

func ExampleCountSource() {
	// The complete graph on 200 vertices has 1,313,400 triangles.
	clique := graphio.FromEdges(func(yield func(u, v int) bool) {
		for u := range 200 {
			for v := range u {
				if !yield(u, v) {
					return
				}
			}
		}
	})
	r, err := estimate.CountSource(context.Background(), clique, estimate.Options{Keep: 0.25, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d (%d to %d), from %d edges\n", r.Triangles, r.Low, r.High, r.SampleEdges)
	// Output:
	// 1299840 (1207897 to 1398782), from 4965 edges
}
