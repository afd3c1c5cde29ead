package binary_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
)

// A bvEncoder writes a BVGraph naively, with a character for each bit.
type bvEncoder struct {
	bits                   []byte
	window, minInterval, k int
	codes                  map[string]string
}

func bvCode(name string, x, k int) string {
	digits := strconv.FormatInt(int64(x+1), 2)
	unary := func(n int) string { return strings.Repeat("0", n) + "1" }
	minimal := func(x, limit int) string {
		s := 0
		for 1<<s < limit {
			s++
		}
		if x < 1<<s-limit {
			return strconv.FormatInt(int64(1<<(s-1)+x), 2)[1:]
		}
		return strconv.FormatInt(int64(1<<s+x-limit+1<<s), 2)[1:]
	}
	switch name {
	case "UNARY":
		return unary(x)
	case "DELTA":
		return bvCode("GAMMA", len(digits)-1, 0) + digits[1:]
	case "ZETA":
		h := (len(digits) - 1) / k
		return unary(h) + minimal(x+1-1<<(h*k), 1<<(h*k+k)-1<<(h*k))
	case "GOLOMB":
		return unary(x/k) + minimal(x%k, k)
	case "NIBBLE":
		octal, code := strconv.FormatInt(int64(x), 8), ""
		for i, digit := range octal {
			code += fmt.Sprintf("%d%03b", (i+1)/len(octal), digit-'0')
		}
		return code
	}
	return unary(len(digits)-1) + digits[1:]
}

func (e *bvEncoder) put(part string, x int) {
	usual := map[string]string{"REFERENCES": "UNARY", "RESIDUALS": "ZETA"}
	e.bits = append(e.bits, bvCode(cmp.Or(e.codes[part], usual[part]), x, e.k)...)
}

func natural(x int) int { return max(2*x, -2*x-1) }

// copyFrom writes the blocks that copy from a list, and returns the successors left.
func (e *bvEncoder) copyFrom(from, list []int) []int {
	blocks := []int{0}
	for _, v := range from {
		if slices.Contains(list, v) != (len(blocks)%2 == 1) {
			blocks = append(blocks, 0)
		}
		blocks[len(blocks)-1]++
	}
	e.put("BLOCK_COUNT", len(blocks)-1)
	for i, n := range blocks[:len(blocks)-1] {
		e.put("BLOCKS", n-min(i, 1))
	}
	return slices.DeleteFunc(slices.Clone(list), func(v int) bool { return slices.Contains(from, v) })
}

func (e *bvEncoder) intervals(node int, list []int) (residuals []int) {
	var runs [][]int
	for len(list) > 0 {
		n := 1
		for n < len(list) && list[n] == list[0]+n {
			n++
		}
		if n >= e.minInterval {
			runs = append(runs, list[:n])
		} else {
			residuals = append(residuals, list[:n]...)
		}
		list = list[n:]
	}
	e.put("INTERVALS", len(runs))
	for i, run := range runs {
		if i == 0 {
			e.put("INTERVALS", natural(run[0]-node))
		} else {
			e.put("INTERVALS", run[0]-slices.Max(runs[i-1])-2)
		}
		e.put("INTERVALS", len(run)-e.minInterval)
	}
	return residuals
}

func (e *bvEncoder) encode(random *rand.Rand, lists [][]int) (graph []byte, properties string) {
	arcs := 0
	for node, list := range lists {
		e.put("OUTDEGREES", len(list))
		arcs += len(list)
		if len(list) > 0 && e.window > 0 {
			back := random.IntN(min(node, e.window) + 1)
			e.put("REFERENCES", back)
			if back > 0 {
				list = e.copyFrom(lists[node-back], list)
			}
		}
		if len(list) > 0 && e.minInterval > 0 {
			list = e.intervals(node, list)
		}
		for i, v := range list {
			if i == 0 {
				e.put("RESIDUALS", natural(v-node))
			} else {
				e.put("RESIDUALS", v-list[i-1]-1)
			}
		}
	}
	graph = make([]byte, (len(e.bits)+7)/8)
	for i, bit := range e.bits {
		graph[i/8] |= (bit - '0') << (7 - i%8)
	}
	var flags []string
	for part, code := range e.codes {
		flags = append(flags, part+"_"+code)
	}
	return graph, fmt.Sprintf("#BVGraph properties\ngraphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\nnodes=%d\narcs = %d\r\n"+
		"windowsize=%d\nminintervallength=%d\nzetak=%d\ncompressionflags=%s\n", len(lists), arcs, e.window, e.minInterval, e.k, strings.Join(flags, " | "))
}

func randomWebGraph(random *rand.Rand, n int) (lists [][]int, graph []byte, properties string) {
	lists = make([][]int, n)
	for u := range lists {
		density := []int{0, 2, 30, 90}[random.IntN(4)]
		for v := range n {
			if random.IntN(100) < density {
				lists[u] = append(lists[u], v)
			}
		}
	}
	e := &bvEncoder{window: random.IntN(9), minInterval: random.IntN(5), k: 1 + random.IntN(7), codes: map[string]string{}}
	for _, part := range []string{"OUTDEGREES", "REFERENCES", "BLOCK_COUNT", "BLOCKS", "INTERVALS", "RESIDUALS"} {
		codes := []string{"UNARY", "GAMMA", "DELTA", "ZETA", "GOLOMB", "NIBBLE"}
		if random.IntN(2) == 0 {
			e.codes[part] = codes[random.IntN(len(codes))]
		}
	}
	graph, properties = e.encode(random, lists)
	return lists, graph, properties
}

func readWebGraph(t *testing.T, graph []byte, properties string, opts graphio.Options) formattest.Result {
	return formattest.ReadFiles(t, map[string][]byte{"g.graph": graph, "g.properties": []byte(properties)}, opts, "g.graph")
}

func TestWebGraphWithAnyCodes(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 3))
		lists, graph, properties := randomWebGraph(random, 1+random.IntN(2<<random.IntN(8)))
		var want [][2]string
		for u, list := range lists {
			for _, v := range list {
				want = append(want, [2]string{strconv.Itoa(u), strconv.Itoa(v)})
			}
		}
		slices.SortFunc(want, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
		got := readWebGraph(t, graph, properties, graphio.Options{})
		if got.Err != nil || len(got.Vertices) != len(lists) || !slices.Equal(got.Edges, want) {
			t.Fatalf("seed %d: %d vertices, %d edges of %d, error %v\n%s", seed, len(got.Vertices), len(got.Edges), len(want), got.Err, properties)
		}
	}
}

func TestWebGraphThatStartsLikeUTF16(t *testing.T) {
	lists := make([][]int, 80)
	for u := range 63 {
		lists[15] = append(lists[15], u)
	}
	graph, properties := (&bvEncoder{k: 3}).encode(nil, lists)
	if got := readWebGraph(t, graph, properties, graphio.Options{}); string(graph[:2]) != "\xff\xfe" || len(got.Edges) != 63 {
		t.Errorf("%q: got %q", graph[:2], got)
	}
}

func TestWebGraphRefusals(t *testing.T) {
	graph, properties := (&bvEncoder{window: 7, minInterval: 4, k: 3}).encode(rand.New(rand.NewPCG(1, 1)),
		[][]int{{1, 2, 3, 4, 8}, {0, 2, 3, 7}, {}, {5}, {}, {}, {}, {}, {0}})
	check := func(got formattest.Result, want string) {
		t.Helper()
		if got.Err == nil || !strings.HasPrefix(got.String(), "g.") || !strings.Contains(got.String(), want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for change, want := range map[string]string{
		"nodes=4000000000":             "node 9 of 4000000000: the file ends",
		"nodes=5000000000":             "must be from 0 to 4294967295",
		"nodes=8":                      "node 0 of 8: a successor is out of range",
		"arcs=12":                      "holds 11 arcs, but 12",
		"arcs=10":                      "node 8 of 9: its outdegree",
		"version=1":                    `version "1"`,
		"version=1\nendianness=little": `endianness "little"`,
		"graphclass=it.unimi.dsi.webgraph.EFGraph": `"EFGraph"`,
		"compressionflags=RESIDUALS_PI2":           `"RESIDUALS_PI2"`,
	} {
		check(readWebGraph(t, graph, properties+change, graphio.Options{}), want)
	}
	check(readWebGraph(t, graph[:len(graph)-1], properties, graphio.Options{}), "cut short")
	check(readWebGraph(t, append(graph, 1), properties, graphio.Options{}), "more data")
	check(formattest.Read(t, "g.graph", append(graph, 1), graphio.Options{}), "needs the .properties file")
	check(formattest.Read(t, "g.properties", []byte(properties), graphio.Options{}), "name the .graph file")
}

func TestWebGraphChargesItsWindow(t *testing.T) {
	lists := make([][]int, 100_000)
	for v := range lists {
		lists[50] = append(lists[50], v)
	}
	graph, properties := (&bvEncoder{minInterval: 4, k: 3}).encode(nil, lists)
	for memory, want := range map[int64]error{extmem.MinMemory: extmem.ErrBudget, 1 << 20: nil} {
		if got := readWebGraph(t, graph, properties, graphio.Options{Budget: extmem.Budget{Memory: memory}}); !errors.Is(got.Err, want) {
			t.Errorf("in %d bytes: got %v, want %v", memory, got.Err, want)
		}
	}
}

func FuzzWebGraph(f *testing.F) {
	for seed := range uint64(20) {
		_, graph, properties := randomWebGraph(rand.New(rand.NewPCG(seed, 4)), 12)
		f.Add(graph, properties)
	}
	f.Fuzz(func(t *testing.T, graph []byte, properties string) {
		got := readWebGraph(t, graph, properties, graphio.Options{Format: "webgraph"})
		if got.Err != nil && strings.ContainsFunc(got.String(), func(r rune) bool { return r < ' ' }) {
			t.Errorf("the message %q is not one printable line", got.Err)
		}
	})
}
