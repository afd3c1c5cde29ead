package unionfind

import (
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A Nest is a partition for each level k: of the elements of level k and above, by
// the joins among those. So a set of one level lies within a set of each lower one,
// and together they are a merge tree. Joins may come in any order.
//
// An element's parent is a lower element of its own level, or one of a lower level,
// or itself. The least element of a set's own level stands for the set.
type Nest struct {
	Levels  []uint16
	Parents Forest
}

// Find returns the element that stands for the set of x at the level of x.
func (n *Nest) Find(x uint32) uint32 {
	level := n.Levels[x]
	for {
		parent := n.Parents.Parent(x)
		if parent == x || n.Levels[parent] != level {
			return x
		}
		grandparent := n.Parents.Parent(parent)
		if grandparent == parent || n.Levels[grandparent] != level {
			return parent
		}
		atomic.CompareAndSwapUint32(&n.Parents[x], parent, grandparent)
		x = grandparent
	}
}

// Join unites the sets of x and y at all levels that hold both. It merges their
// paths to the root as one merges sorted lists, so it takes a step for each level
// between them even if they were joined before.
func (n *Nest) Join(x, y uint32) {
	for {
		x, y = n.Find(x), n.Find(y)
		if x == y {
			return
		}
		// Let x be the one that belongs below the other.
		if n.Levels[x] < n.Levels[y] || n.Levels[x] == n.Levels[y] && x < y {
			x, y = y, x
		}
		parent := n.Parents.Parent(x)
		if parent != x && n.Levels[parent] >= n.Levels[y] {
			x = parent // The place of y is further up the path.
			continue
		}
		if !atomic.CompareAndSwapUint32(&n.Parents[x], parent, y) {
			continue // Another goroutine has linked x meanwhile.
		}
		if parent == x {
			return
		}
		// Now y has come between x and its parent, and must reach that in turn.
		x = parent
	}
}

// None is no set.
const None = 1<<32 - 1

// Count adds up by level how many sets have an element of that level itself. It
// leaves out level 0. All joins must be over.
func (n *Nest) Count(j *job.Job, sets []uint32) error {
	for x := range j.Indices(len(n.Levels)) {
		if level, parent := n.Levels[x], n.Parents[x]; level > 0 && (int(parent) == x || n.Levels[parent] != level) {
			sets[level]++
		}
	}
	return j.Err()
}

// Number ends the nest. It numbers the sets that Count counted, each level's from
// next[level] on in the order of their least elements, and advances next. It turns
// Parents into the number of each element's set, and fills outer with that of the
// nearest set around each set. Either is None where only level 0 is left.
func (n *Nest) Number(j *job.Job, next, outer []uint32) error {
	sets := n.Parents
	for x := range j.Indices(len(n.Levels)) {
		switch level, parent := n.Levels[x], sets[x]; {
		case level == 0:
			sets[x] = None
		case int(parent) != x && n.Levels[parent] == level:
			sets[x] = sets[parent]
		default:
			sets[x] = next[level]
			outer[next[level]] = parent
			next[level]++
		}
	}
	for set := range j.Indices(len(outer)) {
		outer[set] = sets[outer[set]]
		if int(outer[set]) == set {
			outer[set] = None
		}
	}
	return j.Err()
}
