package extmem_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"maps"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/orient"
)

// A call that refuses its budget names one that works.
func ExampleBudgetError() {
	ctx := context.Background()
	src := graphio.FromEdges(maps.All(map[int]int{1: 2, 2: 3, 3: 1}))
	budget := extmem.Budget{Memory: 1 << 10}

	store, result, err := orient.Import(ctx, src, "", orient.Options{Budget: budget})
	if short, ok := errors.AsType[*extmem.BudgetError](err); ok {
		fmt.Println(short.Have, "bytes are too few;", short.Need, "will do")
		budget.Memory = short.Need
		store, result, err = orient.Import(ctx, src, "", orient.Options{Budget: budget})
	}
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()
	fmt.Println(result.Edges, "edges; within the budget:", result.Usage.PeakMemory <= budget.Memory)
	// Output:
	// 1024 bytes are too few; 262144 will do
	// 3 edges; within the budget: true
}

// A million records are sorted in one MiB.
func ExampleSorter() {
	job, err := extmem.Start(context.Background(), extmem.Budget{Memory: 1 << 20}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer job.Close()

	type visit struct{ User, Time uint32 }
	sorter, err := extmem.NewSorter(job, job.Free(), func(v visit) uint64 { return uint64(v.User)<<32 | uint64(v.Time) })
	if err != nil {
		log.Fatal(err)
	}
	for time := range uint32(1_000_000) {
		if err := sorter.Add(visit{User: 999 - time%1000, Time: time}); err != nil {
			log.Fatal(err)
		}
	}
	var first []visit
	err = sorter.Sorted(func(batch []visit) error {
		first = append(first, batch[:min(len(batch), 3-len(first))]...)
		return nil
	})
	fmt.Println(first, err, job.Usage().PeakMemory <= 1<<20)
	// Output: [{0 999} {0 1999} {0 2999}] <nil> true
}

// The sums take 80 MB, and the budget is one MiB.
func ExampleSums() {
	job, err := extmem.Start(context.Background(), extmem.Budget{Memory: 1 << 20}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer job.Close()

	sums, err := extmem.NewSums(job, 10_000_000, job.Free()/2)
	if err != nil {
		log.Fatal(err)
	}
	sums.Add(0, 9_999_999, 40)
	sums.AddToEach(0, []uint32{9_999_997, 9_999_999}, 2)
	totals, err := sums.Finish()
	if err != nil {
		log.Fatal(err)
	}
	last := make([]uint64, 3)
	err = totals.Read(last, totals.Len()-3)
	fmt.Println(last, err)
	// Output: [2 0 42] <nil>
}
