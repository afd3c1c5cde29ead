package pdtl

import (
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
)

type collector struct {
	feed.Sink
	vertices int64
	arcs     []uint64
}

func (c *collector) Pairs(arcs []uint64) error { c.arcs = append(c.arcs, arcs...); return nil }

func (c *collector) AllText() error                   { return nil }
func (c *collector) Vertices(_ uint32, n int64) error { c.vertices += n; return nil }

func encode(width int, numbers ...uint64) (data []byte) {
	for _, x := range numbers {
		data = append(data, binary.LittleEndian.AppendUint64(nil, x)[:width]...)
	}
	return data
}

// read feeds a pair at the given width, and reports what Is64 takes it for.
func read(t *testing.T, dir string, deg, adj []byte, width int) (got collector, is64 bool, err error) {
	t.Helper()
	base := filepath.Join(dir, "g")
	for ext, data := range map[string][]byte{".deg": deg, ".adj": adj} {
		if err := os.WriteFile(base+ext, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	j, err := call.Start(t.Context(), extmem.Budget{Memory: 1 << 20, Threads: 2}, nil, dir)
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	free := j.Free()
	if is64, err = Is64(j, base); err != nil {
		t.Fatal(err)
	}
	var other collector
	err = map[int]func(*job.Job, string, []feed.Sink) error{4: Feed, 8: Feed64}[width](j, base, []feed.Sink{&got, &other})
	if j.Free() != free {
		t.Errorf("%d bytes of the budget were kept", free-j.Free())
	}
	got.arcs = slices.Sorted(slices.Values(append(got.arcs, other.arcs...)))
	return got, is64, err
}

func TestBothWidthsGiveTheArcs(t *testing.T) {
	dir := t.TempDir()
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		n := 1 + random.Uint64N([]uint64{3, 3, 20, 6000}[seed%4])
		var deg, adj, want []uint64
		for u := range n {
			before := len(adj)
			for v := random.Uint64N(2 * n); v < n; v += 1 + random.Uint64N(n/8+1) {
				adj, want = append(adj, v), append(want, u<<32|v)
			}
			deg = append(deg, u, uint64(len(adj)-before))
		}
		for _, width := range []int{4, 8} {
			got, is64, err := read(t, dir, encode(width, deg...), encode(width, adj...), width)
			if err != nil || is64 != (width == 8) || got.vertices != int64(n) || !slices.Equal(got.arcs, want) {
				t.Fatalf("seed %d, width %d: is64 %v, %d vertices, %d arcs of %d, error %v", seed, width, is64, got.vertices, len(got.arcs), len(want), err)
			}
		}
	}
}

func TestDamaged64BitPairs(t *testing.T) {
	for _, c := range []struct {
		deg, adj []uint64
		want     string
	}{
		{[]uint64{0, 1, 1, 1}, []uint64{1, 1 << 32}, "g.adj: byte 8: there is a neighbour 4294967296"},
		{[]uint64{0, 1, 1, 1}, []uint64{1, 2}, "g.adj: byte 8: vertex 1 has neighbour 2"},
		{[]uint64{0, 1, 1, 1<<32 | 1}, []uint64{1, 0}, "g.deg: byte 24: vertex 1 has degree 4294967297"},
		{[]uint64{0, 1, 1, 1, 1<<32 | 2, 0}, []uint64{1, 0}, "g.deg: byte 32: expected vertex 2"},
		{[]uint64{0, 1, 1}, []uint64{1}, "cut short"},
		{[]uint64{0, 1, 1, 1}, []uint64{1}, "add up to 2"},
	} {
		_, is64, err := read(t, t.TempDir(), encode(8, c.deg...), encode(8, c.adj...), 8)
		if !is64 || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("is64 %v, got %v, want %q", is64, err, c.want)
		}
	}
}

func FuzzPair(f *testing.F) {
	for _, width := range []int{4, 8} {
		f.Add(encode(width, 0, 2, 1, 2, 2, 2), encode(width, 1, 2, 0, 2, 0, 1))
		f.Add(encode(width, 0, 0, 1, 0), []byte{})
		f.Add(encode(width, 0, 1), encode(width, 0))
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, deg, adj []byte) {
		for _, width := range []int{4, 8} {
			got, is64, err := read(t, dir, deg, adj, width)
			if err != nil {
				continue
			}
			if len(deg) > 0 && is64 != (width == 8) || len(got.arcs) != len(adj)/width {
				t.Fatalf("width %d: is64 %v, %d arcs", width, is64, len(got.arcs))
			}
			for _, arc := range got.arcs {
				if int64(max(arc>>32, arc&(1<<32-1))) >= got.vertices {
					t.Fatalf("arc %x among %d vertices", arc, got.vertices)
				}
			}
		}
	})
}
