package orient_test

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/orient"
)

func words(numbers ...int) (bytes []byte) {
	for _, n := range numbers {
		bytes = binary.LittleEndian.AppendUint32(bytes, uint32(n))
	}
	return bytes
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// checkStore compares a store's files with what its format says they are.
func checkStore(t *testing.T, dir string, s *binfmt.Store, lists map[int][]int, name graphtest.Naming) {
	t.Helper()
	names, numbers := map[int]string{}, map[int]*big.Int{}
	for v := range lists {
		names[v] = name(v)
		numbers[v], _ = new(big.Int).SetString(names[v], 10)
	}
	kind := s.Info().IDs
	byID := slices.SortedFunc(maps.Keys(lists), func(u, v int) int {
		if kind == binfmt.Text {
			return strings.Compare(names[u], names[v])
		}
		return numbers[u].Cmp(numbers[v])
	})
	order := slices.Clone(byID)
	slices.SortStableFunc(order, func(u, v int) int { return cmp.Compare(len(lists[u]), len(lists[v])) })
	slices.Reverse(order)
	number := map[int]int{}
	for i, v := range order {
		number[v] = i
	}
	want := map[string][]byte{}
	for i, v := range order {
		var lower []int
		for _, w := range lists[v] {
			if number[w] < i {
				lower = append(lower, number[w])
			}
		}
		slices.Sort(lower)
		want["graph.deg"] = append(want["graph.deg"], words(i, len(lower))...)
		want["graph.adj"] = append(want["graph.adj"], words(lower...)...)
		want["ids.order"] = append(want["ids.order"], words(number[byID[i]])...)
		if kind == binfmt.Text || kind == binfmt.Integer {
			want["ids"] = binary.LittleEndian.AppendUint64(want["ids"], uint64(len(want["ids.text"])<<16|len(names[v])))
			want["ids.text"] = append(want["ids.text"], names[v]...)
		} else if kind == binfmt.Int64 {
			want["ids"] = binary.LittleEndian.AppendUint64(want["ids"], uint64(numbers[v].Int64()))
		} else {
			want["ids"] = binary.LittleEndian.AppendUint64(want["ids"], numbers[v].Uint64())
		}
	}
	for _, file := range []string{"graph.deg", "graph.adj", "ids", "ids.text", "ids.order"} {
		if got := readFile(t, dir, file); got != string(want[file]) {
			t.Errorf("%s has %d bytes that differ from the %d expected", file, len(got), len(want[file]))
		}
	}
}

func TestStoreMatchesANaiveOne(t *testing.T) {
	graphtest.Seeds(t, 40, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 80000>>r.IntN(2)>>max(0, r.IntN(24)-8))
		name := graphtest.Namings[max(0, r.IntN(len(graphtest.Namings)+4)-4)]
		budget, dir := graphtest.Budget(t, r), filepath.Join(t.TempDir(), "store")
		s, got := graphtest.Import(t, g.Source(name), dir, budget)
		lists := g.Neighbors()
		checkStore(t, dir, s, lists, name)

		want := [4]int64{int64(len(lists))}
		for _, list := range lists {
			want[1] += int64(len(list))
		}
		for _, e := range g {
			if e[0] == e[1] {
				want[2]++
			}
		}
		want[1] /= 2
		want[3] = int64(len(g)) - want[1] - want[2]
		if [4]int64{got.Vertices, got.Edges, got.SelfLoops, got.DuplicateEdges} != want || got.Usage.PeakMemory > budget.Memory {
			t.Errorf("got %+v, want %v within %d bytes", got, want, budget.Memory)
		}
	})
}

// The phases tell which way an import took.
func TestNothingNeedsToFit(t *testing.T) {
	var star graphtest.Graph
	for v := range 150000 {
		star = append(star, [2]int{0, v + 1})
	}
	for naming, phases := range map[int][]string{0: {"degrees", "relabel"}, 3: {"number", "degrees", "relabel"}} {
		dir, name := filepath.Join(t.TempDir(), "store"), graphtest.Namings[naming]
		s, result := graphtest.Import(t, star.Source(name), dir, extmem.Budget{Memory: extmem.MinMemory})
		checkStore(t, dir, s, star.Neighbors(), name)
		for _, phase := range phases {
			if !slices.ContainsFunc(result.Usage.Phases, func(p extmem.Phase) bool { return p.Name == phase }) {
				t.Errorf("no phase %s in %v", phase, result.Usage.Phases)
			}
		}
	}
}

func openPair(t *testing.T, deg, adj []byte) *graphio.Source {
	base := filepath.Join(t.TempDir(), "g")
	if err := cmp.Or(os.WriteFile(base+".deg", deg, 0o600), os.WriteFile(base+".adj", adj, 0o600)); err != nil {
		t.Fatal(err)
	}
	src, err := graphio.Open(t.Context(), graphio.Options{}, base)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

func TestPairsOfEveryKind(t *testing.T) {
	graphtest.Seeds(t, 32, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 60000>>max(0, r.IntN(20)-8))
		full := g.Neighbors()
		lists := make([][]int, slices.Max(slices.Collect(maps.Keys(full)))+1+r.IntN(2)*r.IntN(70000))
		for v := range lists {
			lists[v] = slices.Clone(full[v])
			full[v] = slices.Clone(lists[v]) // which adds the isolated vertices
		}
		// All but the first kind spoil the pair in a way that its start need not show.
		kind, spoilt := r.IntN(6), 0
		for v := len(lists) - 1; v >= 0 && (spoilt < 2 || kind == 1); v-- {
			list := lists[v]
			if len(list) == 0 {
				continue
			}
			switch kind {
			case 1: // oriented
				lists[v] = slices.DeleteFunc(list, func(w int) bool { return w < v })
			case 2: // one direction is missing
				if list[0] > v {
					continue
				}
				lists[v] = list[1:]
			case 3: // a loop
				lists[v] = slices.Sorted(slices.Values(append(list, v)))
			case 4: // a repeat
				lists[v] = append(list, list[len(list)-1])
			}
			spoilt++
		}
		var deg, adj []byte
		for v, list := range lists {
			deg, adj = append(deg, words(v, len(list))...), append(adj, words(list...)...)
		}
		dir := filepath.Join(t.TempDir(), "store")
		s, result := graphtest.Import(t, openPair(t, deg, adj), dir, graphtest.Budget(t, r))
		checkStore(t, dir, s, full, graphtest.Namings[0])
		deduped := slices.ContainsFunc(result.Usage.Phases, func(p extmem.Phase) bool { return p.Name == "dedupe" })
		if plain := kind == 0 || kind == 5 || spoilt == 0; deduped == plain {
			t.Errorf("kind %d took the phases %v", kind, result.Usage.Phases)
		}
	})
}

func TestPairWithBalancedDirections(t *testing.T) {
	// Only 0-1 is listed from both ends, yet as many arcs point up as down.
	src := openPair(t, words(0, 1, 1, 1, 2, 1, 3, 1, 4, 1, 5, 1), words(1, 0, 4, 5, 3, 2))
	if s, _ := graphtest.Import(t, src, "", extmem.Budget{}); s.Info().Edges != 5 {
		t.Errorf("got %+v, want 5 edges", s.Info())
	}
}

func TestBadPairsAreRefused(t *testing.T) {
	deg := words(0, 2, 1, 1, 2, 3, 3, 2)
	for want, files := range map[string][2][]byte{
		"g.adj: holds 5 neighbours, but the degrees in":             {deg, words(2, 3, 2, 0, 1)},
		"g.adj: holds 9 neighbours, but the degrees in":             {deg, words(2, 3, 2, 0, 1, 3, 0, 2, 1)},
		"g.adj: byte 16: the neighbours of vertex 2 are not sorted": {deg, words(2, 3, 2, 1, 0, 3, 0, 2)},
		"g.adj: byte 20: vertex 2 has neighbour 4, but":             {deg, words(2, 3, 2, 0, 1, 4, 0, 2)},
		"g.adj: byte 0: vertex 0 has neighbour 4294967295, but":     {deg, words(-1, 3, 2, 0, 1, 3, 0, 2)},
		"g.deg: byte 8: expected vertex 1, found 7":                 {words(0, 1, 7, 1), words(1, 0)},
		"g.deg: 12 bytes are not a whole number of 8-byte records":  {words(0, 1, 1), words(1)},
		"g.adj: 3 bytes are not a whole number of 4-byte records":   {deg, []byte("abc")},
		"g.adj: holds 0 neighbours, but the degrees in":             {words(0, -1), nil},
	} {
		out := graphtest.ScratchDir(t)
		_, _, err := orient.Import(t.Context(), openPair(t, files[0], files[1]), filepath.Join(out, "s"), orient.Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestSpellingsOfIDs(t *testing.T) {
	for _, c := range []struct {
		ids             string
		vertices, loops int64
		kind            binfmt.IDKind
		note            bool
	}{
		{"2 2.0 +2 3", 2, 1, binfmt.Int64, false},
		{"2 2.0 x 3", 4, 0, binfmt.Text, false},
		{"7 007", 2, 0, binfmt.Text, true},
		{"0 4294967295", 2, 0, binfmt.Int64, false},
		{"-1 18446744073709551615", 2, 0, binfmt.Integer, false},
		{"1 18446744073709551615", 2, 0, binfmt.Uint64, false},
		{"", 0, 0, binfmt.Int64, false},
	} {
		ids, noted := strings.Fields(c.ids), false
		src := graphio.FromEdges(func(yield func(string, string) bool) {
			for i := 0; i < len(ids) && yield(ids[i], ids[i+1]); i += 2 {
			}
		})
		s, got, err := orient.Import(t.Context(), src, "", orient.Options{Note: func(string) { noted = true }})
		if err != nil {
			t.Fatal(err)
		}
		if got.Vertices != c.vertices || got.SelfLoops != c.loops || s.Info().IDs != c.kind || noted != c.note {
			t.Errorf("%s: got %+v of %s, noted %v", c.ids, got, s.Info().IDs, noted)
		}
		s.Close()
	}
}

func TestNodesThatDifferOnlyInSpelling(t *testing.T) {
	const text = `<graphml><graph><edge source="1" target="2"/><edge source="2" target="1.0"/><edge source="-3" target="1"/></graph></graphml>`
	src, err := graphio.FromReader("g", strings.NewReader(text), graphio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if s, _ := graphtest.Import(t, src, "", extmem.Budget{}); s.Info().Vertices != 4 || s.Info().Edges != 3 || s.Info().IDs != binfmt.Text {
		t.Errorf("got %+v", s.Info())
	}
}
