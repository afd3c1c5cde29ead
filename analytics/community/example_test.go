package community_test

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

func ExampleDetect() {
	ctx := context.Background()
	src, err := graphio.FromReader("two triangles", strings.NewReader("0 1\n1 2\n2 0\n2 3\n3 4\n4 5\n5 3\n"), graphio.Options{})
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := community.Detect(ctx, store, community.Options{}, func(row community.Row) error {
		fmt.Printf("%v:%d ", row.Vertex, row.Community)
		return nil
	})
	fmt.Printf("modularity %.4f %v\n", result.Modularity, err)
	// Output: 0:0 1:0 2:0 3:1 4:1 5:1 modularity 0.3571 <nil>
}

func ExampleScoreRows() {
	ctx := context.Background()
	src, err := graphio.FromReader("two triangles", strings.NewReader("0 1\n1 2\n2 0\n2 3\n3 4\n4 5\n5 3\n"), graphio.Options{})
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	var rows []community.Row
	found, err := community.Detect(ctx, store, community.Options{}, func(row community.Row) error {
		rows = append(rows, row)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}

	// What if vertex 2 went over to the other triangle?
	rows[2].Community = rows[3].Community
	moved, err := community.ScoreRows(ctx, store, slices.Values(rows), community.ScoreOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("modularity falls from %.4f to %.4f\n", found.Modularity, moved.Modularity)
	// Output: modularity falls from 0.3571 to 0.1224
}
