package sparsify_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleEdges() {
	ctx := context.Background()
	src, err := graphio.FromReader("friends", strings.NewReader("ann bo\nbo cy\ncy ann\ncy di\n"), graphio.Options{})
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	_, err = sparsify.Edges(ctx, store, sparsify.Options{Method: sparsify.Jaccard, Min: 0.25}, func(row sparsify.Row) error {
		fmt.Println(row.U, row.V)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// bo cy
	// ann cy
	// ann bo
}
