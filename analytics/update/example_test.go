package update_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/dmgt-go/dmgt/analytics/update"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleApply() {
	ctx := context.Background()
	parent, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(parent)
	edges := func(list ...[2]string) *graphio.Source {
		return graphio.FromEdges(func(yield func(string, string) bool) {
			for _, e := range list {
				if !yield(e[0], e[1]) {
					return
				}
			}
		})
	}
	dir := filepath.Join(parent, "friends.store")
	store, _, err := orient.Import(ctx, edges([2]string{"ann", "bo"}, [2]string{"bo", "cy"}), dir, orient.Options{})
	if err != nil {
		log.Print(err)
		return
	}
	store.Close()

	result, err := update.Apply(ctx, dir, update.Batch{Add: edges([2]string{"cy", "ann"}, [2]string{"cy", "di"})}, update.Options{})
	fmt.Println(result.Triangles, result.Vertices, result.Edges, err)
	// Output: 1 4 4 <nil>
}
