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
