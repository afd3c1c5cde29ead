package graphio_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"strings"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

// A format that dmgt does not know is read by the caller's own code.
func ExampleFromFunc() {
	const people = `
		{"name": "ann", "knows": ["bob", "cy"]}
		{"name": "bob", "knows": ["cy"]}
		{"name": "dee", "knows": []}`

	src := graphio.FromFunc("people", func(b *graphio.Builder) error {
		for records := json.NewDecoder(strings.NewReader(people)); records.More(); {
			var person struct {
				Name  string
				Knows []string
			}
			if err := records.Decode(&person); err != nil {
				return err
			}
			// Without this, dee would be no vertex.
			if err := b.TextVertex(person.Name); err != nil {
				return err
			}
			for _, other := range person.Knows {
				if err := b.TextEdge(person.Name, other); err != nil {
					return err
				}
			}
		}
		return nil
	})
	store, _, err := orient.Import(context.Background(), src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	fmt.Println(store.Info().Vertices, "vertices,", store.Info().Edges, "edges")
	// Output: 4 vertices, 3 edges
}
