package binfmt_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
)

func ExampleStore_Lookup() {
	ctx := context.Background()
	store, err := binfmt.Open(ctx, "testdata/v1/integers")
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	lookup, err := store.Lookup(ctx, binfmt.Options{Budget: extmem.Budget{Memory: 8 << 20}})
	if err != nil {
		log.Print(err)
		return
	}
	defer lookup.Close()

	fmt.Println(lookup.HasEdge(ctx, "1", "2"))
	for id, err := range lookup.Neighbors(ctx, "1") {
		if err != nil {
			log.Print(err)
			return
		}
		fmt.Print(id, " ")
	}
	// Output:
	// true <nil>
	// 6 5 4 3 2 15
}
