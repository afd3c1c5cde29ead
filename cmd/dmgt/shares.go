package main

import "github.com/dmgt-go/dmgt/extmem"

const (
	// clusterProgramBytes is the further pages that NATS and TLS touch.
	clusterProgramBytes = 6 << 20
	// leastMasterBytes is the budget in which any command can be a master.
	leastMasterBytes = 15 << 20
)

// moveToHeap moves n bytes from the budget to the runtime's share for the rest of
// the run, for buffers that have to be on the Go heap.
func (e *env) moveToHeap(n int64, what string) error {
	return e.takeShare(0, n, extmem.MinMemory, what)
}

// takeShare is moveToHeap that also takes more pages of the executable off the
// budget, and leaves at least rest.
func (e *env) takeShare(program, heap, rest int64, what string) error {
	if need := program + heap + rest; e.budget.Memory < need {
		return &extmem.BudgetError{What: what, Have: e.budget.Memory, Need: need}
	}
	e.budget.Memory -= program + heap
	e.heap.Move(heap)
	return nil
}

// capFor returns a --memory that leaves the library a budget, beside the shares taken so far.
func (e *env) capFor(budget int64) int64 {
	return e.limits.CapFor(budget + e.limits.Budget().Memory - e.budget.Memory)
}
