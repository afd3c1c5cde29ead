package binfmt_test

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

func sure[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

// listsByNumber returns each vertex's neighbours in the numbers that EachVertex tells of.
func listsByNumber(t *testing.T, j *extmem.Job, s *binfmt.Store, g graphtest.Graph) [][]uint32 {
	unused := sure(extmem.NewArray[byte](j, s.Info().Vertices, 0))
	defer unused.Close()
	numbers := map[int]uint32{}
	err := binfmt.EachVertex(j, s, unused, func(v binfmt.Vertex[byte]) error {
		numbers[sure(strconv.Atoi(v.ID.String()))] = v.Number
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	lists := make([][]uint32, len(numbers))
	for u, neighbors := range g.Neighbors() {
		for _, v := range neighbors {
			lists[numbers[u]] = append(lists[numbers[u]], numbers[v])
		}
		slices.Sort(lists[numbers[u]])
	}
	return lists
}

func TestScansMatchTheNaiveLists(t *testing.T) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, r.IntN(50_000))
		for v := range r.IntN(2) * 6000 {
			g = append(g, [2]int{0, v}) // This hub's list comes in pieces.
		}
		s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
		j := sure(extmem.Start(t.Context(), graphtest.Budget(t, r), nil))
		defer j.Close()
		want := listsByNumber(t, j, s, g)

		var mu sync.Mutex
		got := make([][]uint32, len(want))
		add := func(_ int, u uint32, list []uint32) error {
			mu.Lock()
			defer mu.Unlock()
			got[u] = append(got[u], list...)
			clear(list) // A callback may change what it is given.
			return nil
		}
		addAll := func(worker int, lists binfmt.Lists) error {
			if len(lists.Ends) > binfmt.MaxLists {
				t.Errorf("a batch of %d lists", len(lists.Ends))
			}
			for u, list := range lists.All() {
				_ = add(worker, u, list)
			}
			return nil
		}
		check := func(what string, err error, want [][]uint32) {
			if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
				t.Fatalf("%s gave other lists: %v", what, err)
			}
			clear(got)
		}

		degrees := sure(s.Degrees(j))
		lower := make([][]uint32, len(want))
		starts := make([]int64, len(want)+1)
		all := make([]uint32, len(want))
		for u, list := range want {
			n, _ := slices.BinarySearch(list, uint32(u))
			lower[u] = list[:n]
			starts[u+1] = starts[u] + int64(n)
			all[u] = uint32(u)
			if int(degrees.Of(uint32(u))) != len(list) {
				t.Fatalf("the degree of %d is not %d", u, len(list))
			}
		}
		check("Store.Scan", s.Scan(j, func(worker int, firstEdge int64, lists binfmt.Lists) error {
			if firstEdge != starts[lists.First] {
				t.Errorf("the list of %d starts at edge %d", lists.First, firstEdge)
			}
			return addAll(worker, lists)
		}), lower)

		neighbors := sure(s.Neighbors(j, j.Free()*r.Int64N(2)/2))
		check("Neighbors.Scan", neighbors.Scan(addAll), want)
		r.Shuffle(len(all), func(a, b int) { all[a], all[b] = all[b], all[a] })
		check("Neighbors.Visit", neighbors.Visit(all, add), want)

		if err := neighbors.Visit([]uint32{uint32(len(want))}, add); !errors.Is(err, binfmt.ErrNoVertex) {
			t.Errorf("a number past the last vertex: %v", err)
		}
		j.Close()
		if err := neighbors.Scan(addAll); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("after the job: %v", err)
		}
	})
}
