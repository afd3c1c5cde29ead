package dict

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// BenchmarkDictionary times one thread, from making the tokens to Replay.
func BenchmarkDictionary(b *testing.B) {
	const tokens = 8 << 20
	for _, c := range []struct {
		name, prefix string
		ids, stride  int64
	}{
		{"short", "v", 1 << 20, 1},
		{"distinct", "v", 1 << 40, 1},
		{"sparse", "", 1 << 20, 1e12 + 39},
		{"url", "https://example.org/wiki/page/", 1 << 20, 1},
	} {
		b.Run(c.name, func(b *testing.B) {
			for range b.N {
				d, r := open(b.Context(), b, 22<<20, 1, 1), rand.New(rand.NewPCG(1, 1))
				u, v := append(make([]byte, 0, 64), c.prefix...), append(make([]byte, 0, 64), c.prefix...)
				id := func(prefix []byte) []byte { return ident.AppendInline(prefix, ident.Signed, r.Int64N(c.ids)*c.stride) }
				for range tokens / 2 {
					if err := d.Add(0, id(u), id(v)); err != nil {
						b.Fatal(err)
					}
				}
				if err := errors.Join(d.Resolve(), d.Replay(1, func(int, []uint64) error { return nil })); err != nil {
					b.Fatal(err)
				}
				d.Close()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/tokens, "ns/token")
		})
	}
}
