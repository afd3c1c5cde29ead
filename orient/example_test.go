package orient_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleImport() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	// A ring of 1,000 vertices, with each edge given in both directions.
	ring := graphio.FromEdges(func(yield func(u, v int) bool) {
		for v := 0; v < 1000 && yield(v, (v+1)%1000) && yield((v+1)%1000, v); v++ {
		}
	})
	opts := orient.Options{Budget: extmem.Budget{Memory: 16 << 20}}
	store, result, err := orient.Import(context.Background(), ring, filepath.Join(dir, "ring"), opts)
	if err != nil {
		log.Print(err)
		return
	}
	defer store.Close()
	fmt.Println(result.Vertices, result.Edges, result.DuplicateEdges)
	// Output: 1000 1000 1000
}
