// Package unionfind holds disjoint sets that many goroutines join at once, without
// locks: a [Forest] for one partition, and a [Nest] for nested ones.
//
// A forest needs 4 bytes for each element, and a nest 6. Neither keeps ranks: the higher
// root is always linked below the lower, so one compare-and-swap makes a join. Every
// search halves the path that it walks, which keeps the trees shallow.
package unionfind

import (
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A Forest gives each element its parent, which is a lower element of its set,
// or itself if it is the set's least. So the outcome does not depend on the order
// of the joins.
type Forest []uint32

// Reset makes each element a set of its own.
func (f Forest) Reset(j *job.Job) error {
	for x := range j.Indices(len(f)) {
		f[x] = uint32(x)
	}
	return j.Err()
}

// Parent returns the parent of x. Equal parents are a cheap sign of one set.
func (f Forest) Parent(x uint32) uint32 { return atomic.LoadUint32(&f[x]) }

// Find returns the least element of the set of x, and halves the path to it.
func (f Forest) Find(x uint32) uint32 {
	for {
		parent := f.Parent(x)
		grandparent := f.Parent(parent)
		if parent == grandparent {
			return parent
		}
		atomic.StoreUint32(&f[x], grandparent)
		x = grandparent
	}
}

// Join unites the sets of x and y, and returns their least element.
func (f Forest) Join(x, y uint32) uint32 {
	for {
		x, y = f.Find(x), f.Find(y)
		low, high := min(x, y), max(x, y)
		if low == high || atomic.CompareAndSwapUint32(&f[high], high, low) {
			return low
		}
	}
}
