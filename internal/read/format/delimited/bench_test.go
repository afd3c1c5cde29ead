package delimited

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// A nullSink drops its edges.
type nullSink struct{}

func (nullSink) Pairs([]uint64) error         { return nil }
func (nullSink) Integers([]uint64) error      { return nil }
func (nullSink) Edge(_, _ []byte) error       { return nil }
func (nullSink) Vertex([]byte) error          { return nil }
func (nullSink) AllText() error               { return nil }
func (nullSink) Vertices(uint32, int64) error { return nil }

func BenchmarkParse(b *testing.B) {
	first, later := [2]int{0, 1}, [2]int{1, 2}
	integers := func(separator byte, width int, columns [2]int) layout {
		return layout{dialect: dialect{separator}, width: width, columns: columns, numeric: true}
	}
	for _, c := range []struct {
		name, line string
		ids        uint64
		layout     layout
	}{
		{"7 digits", "%d\t%d\n", 2 << 20, integers('\t', 2, first)},
		{"8 digits", "%d %d\n", 60e6, integers(blanks, 2, first)},
		{"10 digits", "%d %d\n", 1 << 32, integers(blanks, 2, first)},
		{"CRLF", "%d\t%d\r\n", 2 << 20, integers('\t', 2, first)},
		{"extra columns", "%d %d 1 1700000000\n", 2 << 20, integers(blanks, 4, first)},
		{"padded", " %8d %8d\n", 2 << 20, integers(blanks, 2, first)},
		{"64 bits", "%d %d\n", 1 << 63, integers(blanks, 2, first)},
		{"CSV", "7,%d,%d,0.5\n", 2 << 20, integers(',', 4, later)},
		{"quoted", "\"%d\",\"%d\"\n", 2 << 20, integers(',', 2, first)},
		{"text", "v%d v%d\n", 2 << 20, layout{dialect: dialect{blanks}, width: 2, columns: first}},
	} {
		b.Run(c.name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 2))
			var text []byte
			for len(text) < 4<<20 { // too many lines for the branch predictor to learn
				text = fmt.Appendf(text, c.line, random.Uint64N(c.ids), random.Uint64N(c.ids))
			}
			text = append(text, make([]byte, lines.Pad)...)[:len(text)]
			c.layout.findGaps()
			r := &reading.Reading{Sinks: []feed.Sink{nullSink{}}}
			p := parser{layout: &c.layout, sink: nullSink{}, emitter: r.Emitter(nil, 0), batch: make([]uint64, maxBatch)}
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				if _, err := p.Parse(text); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(p.edges), "ns/edge")
		})
	}
}
