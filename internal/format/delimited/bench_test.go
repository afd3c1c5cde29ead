package delimited

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/dmgt-go/dmgt/internal/lines"
)

// A nullSink drops its edges.
type nullSink struct{}

func (nullSink) Pairs([]uint64) error         { return nil }
func (nullSink) Edge(_, _ []byte) error       { return nil }
func (nullSink) Vertex([]byte) error          { return nil }
func (nullSink) Vertices(uint32, int64) error { return nil }

func BenchmarkEdgeList(b *testing.B) {
	for _, c := range []struct {
		name, line string
		ids        uint64
	}{
		{"7 digits", "%d\t%d\n", 2 << 20},
		{"8 digits", "%d %d\n", 60e6},
		{"9 digits", "%d %d\n", 200e6},
		{"10 digits", "%d %d\n", 1 << 32},
		{"CRLF", "%d\t%d\r\n", 2 << 20},
		{"extra columns", "%d %d 1 1700000000\n", 2 << 20},
		{"padded", " %8d %8d\n", 2 << 20},
		{"64 bits", "%d %d\n", 1 << 63},
	} {
		b.Run(c.name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 2))
			var text []byte
			for len(text) < 4<<20 { // too many lines for the branch predictor to learn
				text = fmt.Appendf(text, c.line, random.Uint64N(c.ids), random.Uint64N(c.ids))
			}
			text = append(text, make([]byte, lines.Pad)...)[:len(text)]
			p := edgeParser{sink: nullSink{}, batch: make([]uint64, maxBatch)}
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				if _, err := p.Parse(text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
