package unionfind

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T) *job.Job {
	j, err := call.Start(t.Context(), extmem.Budget{}, nil, "")
	must(t, err)
	t.Cleanup(func() { j.Finish() })
	return j
}

// leastOfSets spreads the least label over pairs until nothing changes.
func leastOfSets(n int, pairs [][2]uint32) []uint32 {
	least := make([]uint32, n)
	for x := range least {
		least[x] = uint32(x)
	}
	for changed := true; changed; {
		changed = false
		for _, p := range pairs {
			if a, b := least[p[0]], least[p[1]]; a != b {
				least[p[0]] = min(a, b)
				least[p[1]] = min(a, b)
				changed = true
			}
		}
	}
	return least
}

func randomPairs(r *rand.Rand, n int) [][2]uint32 {
	pairs := make([][2]uint32, r.IntN(3*n))
	for i := range pairs {
		pairs[i] = [2]uint32{uint32(r.IntN(n)), uint32(r.IntN(n))}
	}
	return pairs
}

func joinAtOnce(pairs [][2]uint32, join func(x, y uint32)) {
	var group sync.WaitGroup
	for part := range slices.Chunk(pairs, len(pairs)/4+1) {
		group.Go(func() {
			for _, p := range part {
				join(p[0], p[1])
			}
		})
	}
	group.Wait()
}

func TestForestMatchesSpreadLabels(t *testing.T) {
	j := start(t)
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		f := make(Forest, 1+r.IntN(20000)>>r.IntN(10))
		pairs := randomPairs(r, len(f))
		must(t, f.Reset(j))
		joinAtOnce(pairs, func(x, y uint32) { f.Join(x, y) })
		for x, want := range leastOfSets(len(f), pairs) {
			if got := f.Find(uint32(x)); got != want {
				t.Fatalf("seed %d: element %d is in the set of %d, not %d", seed, x, got, want)
			}
		}
	}
}

func TestNestMatchesSpreadLabelsAtEachLevel(t *testing.T) {
	j := start(t)
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		size, levels := 1+r.IntN(20000)>>r.IntN(10), 1+r.IntN(12)
		n := Nest{Levels: make([]uint16, size), Parents: make(Forest, size)}
		for x := range n.Levels {
			n.Levels[x] = uint16(r.IntN(levels))
		}
		pairs := randomPairs(r, size)
		must(t, n.Parents.Reset(j))
		joinAtOnce(pairs, n.Join)

		first := make([]uint32, levels+1)
		must(t, n.Count(j, first))
		total := uint32(0)
		for level, sets := range first {
			first[level], total = total, total+sets
		}
		outer := make([]uint32, total)
		must(t, n.Number(j, slices.Clone(first), outer))

		for k := 1; k < levels; k++ {
			want := leastOfSets(size, slices.DeleteFunc(slices.Clone(pairs), func(p [2]uint32) bool {
				return int(min(n.Levels[p[0]], n.Levels[p[1]])) < k
			}))
			least := map[uint32]uint32{}
			for x, set := range n.Parents {
				if int(n.Levels[x]) < k {
					continue
				}
				for outer[set] != None && outer[set] >= first[k] {
					set = outer[set]
				}
				if _, known := least[set]; !known {
					least[set] = uint32(x)
				}
				if least[set] != want[x] {
					t.Fatalf("seed %d: at level %d element %d is in the set of %d, not %d", seed, k, x, least[set], want[x])
				}
			}
		}
	}
}
