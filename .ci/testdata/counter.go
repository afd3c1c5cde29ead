// Counter is a user's program, which prints the triangles of the graph in a file.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

func main() {
	if err := count(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func count(ctx context.Context, path string) error {
	src, err := graphio.Open(ctx, graphio.Options{}, path)
	if err != nil {
		return err
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		return err
	}
	defer store.Close()
	result, err := mgt.Count(ctx, store, mgt.Options{})
	if err != nil {
		return err
	}
	_, err = fmt.Println(result.Triangles)
	return err
}
