package similarity_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/dmgt-go/dmgt/analytics/similarity"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExamplePairs() {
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

	_, err = similarity.Pairs(ctx, store, similarity.Options{Min: 0.3}, func(row similarity.Row) error {
		fmt.Printf("%v %v %d %.2f\n", row.U, row.V, row.Common, row.Jaccard)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// ann bo 1 0.33
	// di bo 1 0.50
	// di ann 1 0.50
}
