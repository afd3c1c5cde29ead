package binfmt_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
)

func ExampleStore_Lookup() {
	ctx := context.Background()
	// Neighbors adds files to the store, so this works on a copy.
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	if err := os.CopyFS(dir, os.DirFS("testdata/v1/integers")); err != nil {
		log.Print(err)
		return
	}
	store, err := binfmt.Open(ctx, dir, binfmt.Options{})
	if err != nil {
		log.Print(err)
		return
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
