package graphio_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleOpen() {
	ctx := context.Background()
	// The file's header is "when;payer;amount;payee".
	src, err := graphio.Open(ctx, graphio.Options{Columns: [2]string{"payer", "payee"}}, "testdata/payments.csv")
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	fmt.Println(store.Info().Vertices, "vertices,", store.Info().Edges, "edges")
	// Output: 3 vertices, 3 edges
}
