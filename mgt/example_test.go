package mgt_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

// The whole job is three calls: open a file, build a store, count.
func Example() {
	ctx := context.Background()
	budget := extmem.Budget{Memory: 64 << 20}
	progress := func(p extmem.Progress) { log.Printf("%s: %d of %d %s", p.Phase, p.Done, p.Total, p.Unit) }

	src, err := graphio.Open(ctx, graphio.Options{Budget: budget}, "../examples/teams.txt")
	if err != nil {
		log.Fatal(err)
	}
	// Without a directory the store is temporary, and Close removes it.
	store, _, err := orient.Import(ctx, src, "", orient.Options{Budget: budget, Progress: progress})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	result, err := mgt.Count(ctx, store, mgt.Options{Budget: budget, Progress: progress})
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Println(result.Triangles)
	// Output: 36
}

// Edges can come from any iterator, with integers or strings as ids.
func ExampleList() {
	ctx := context.Background()
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		_ = yield("oak", "elm") && yield("elm", "fir") && yield("fir", "oak") && yield("fir", "yew")
	})
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	_, err = mgt.List(ctx, store, mgt.Options{}, func(b *mgt.Batch) error {
		for _, triangle := range b.Triangles {
			var ids []string
			for _, vertex := range triangle {
				ids = append(ids, string(b.AppendID(nil, vertex)))
			}
			slices.Sort(ids)
			fmt.Println(ids)
		}
		return nil // or mgt.ErrStop, to have no more
	})
	if err != nil {
		log.Print(err)
	}
	// Output: [elm fir oak]
}

// Ranges of pivot edges divide a count between processes or machines.
func ExampleRange() {
	ctx := context.Background()
	src, err := graphio.Open(ctx, graphio.Options{}, "../examples/teams.txt")
	if err != nil {
		log.Fatal(err)
	}
	store, _, err := orient.Import(ctx, src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	edges, total := store.Info().Edges, uint64(0)
	for _, pivots := range []mgt.Range{{Start: 0, End: edges / 2}, {Start: edges / 2, End: edges}} {
		result, err := mgt.Count(ctx, store, mgt.Options{Pivots: &pivots})
		if err != nil {
			log.Print(err)
			return
		}
		total += result.Triangles
	}
	fmt.Println(total)
	// Output: 36
}

// bowTie returns a temporary store of two triangles that share the vertex "knot".
func bowTie() *binfmt.Store {
	src := graphio.FromEdges(func(yield func(u, v string) bool) {
		_ = yield("knot", "a") && yield("knot", "b") && yield("a", "b") &&
			yield("knot", "c") && yield("knot", "d") && yield("c", "d")
	})
	store, _, err := orient.Import(context.Background(), src, "", orient.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return store
}

// Triangles of ids stay valid after the listing.
func ExampleBatch_All() {
	store := bowTie()
	defer store.Close()

	var triangles []mgt.Triangle
	_, err := mgt.List(context.Background(), store, mgt.Options{}, func(b *mgt.Batch) error {
		triangles = slices.AppendSeq(triangles, b.All())
		return nil
	})
	if err != nil {
		log.Print(err)
		return
	}
	seen := map[binfmt.ID]bool{}
	for _, triangle := range triangles {
		for _, id := range triangle {
			if seen[id] {
				fmt.Println(id, "is on both")
			}
			seen[id] = true
		}
	}
	// Output: knot is on both
}

// Each worker sums on its own, so the callback needs no lock.
func ExampleListNumbers() {
	store := bowTie()
	defer store.Close()
	const threads = 2
	job, err := extmem.Start(context.Background(), extmem.Budget{Memory: 16 << 20, Threads: threads}, nil)
	if err != nil {
		log.Print(err)
		return
	}
	defer job.Close()

	var atFirst [threads]int
	_, err = mgt.ListNumbers(job, store, func(worker int, triangles [][3]uint32) error {
		for _, triangle := range triangles {
			// Vertex 0 has the highest degree, and a triangle's lowest number comes last.
			if triangle[2] == 0 {
				atFirst[worker]++
			}
		}
		return nil
	})
	fmt.Println(atFirst[0]+atFirst[1], err)
	// Output: 2 <nil>
}

func ExampleVertexCounts() {
	store := bowTie()
	defer store.Close()
	job, err := extmem.Start(context.Background(), extmem.Budget{Memory: 16 << 20}, nil)
	if err != nil {
		log.Print(err)
		return
	}
	defer job.Close()

	// Counts of more than 4 MiB would go to scratch space, and be read in the same way.
	counts, _, err := mgt.VertexCounts(job, store, 4<<20)
	if err != nil {
		log.Print(err)
		return
	}
	batch := make([]uint64, 5)
	err = counts.Read(batch, 0)
	fmt.Println(batch, err)
	// Output: [2 1 1 1 1] <nil>
}

func ExampleEdgeCounts() {
	store := bowTie()
	defer store.Close()
	job, err := extmem.Start(context.Background(), extmem.Budget{Memory: 16 << 20}, nil)
	if err != nil {
		log.Print(err)
		return
	}
	defer job.Close()

	counts, result, err := mgt.EdgeCounts(job, store, 4<<20)
	if err != nil {
		log.Print(err)
		return
	}
	batch := make([]uint32, counts.Len())
	err = counts.Read(batch, 0)
	fmt.Println(result.Triangles, batch, err)
	// Output: 2 [1 1 1 1 1 1] <nil>
}
