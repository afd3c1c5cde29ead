package binary_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
)

// checkPairs compares the reader with a naive one, at both widths, from a file
// and from a stream.
func checkPairs(t *testing.T, data []byte) {
	for _, width := range []int{4, 8} {
		var want [][2]string
		id := func(p []byte) string {
			return fmt.Sprint(binary.LittleEndian.Uint64(slices.Concat(p[:width], make([]byte, 4))))
		}
		for rest := data; len(rest) >= 2*width; rest = rest[2*width:] {
			want = append(want, [2]string{id(rest), id(rest[width:])})
		}
		slices.SortFunc(want, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
		for _, name := range []string{"g.bin", "-"} {
			got := formattest.Fuzz(t, name, data, graphio.Options{Format: fmt.Sprint("pairs", 8*width)})
			if partial := len(data)%(2*width) != 0; partial && !strings.Contains(got.String(), "the last pair has") ||
				!partial && (got.Err != nil || !slices.Equal(got.Edges, want)) {
				t.Errorf("%s, width %d, starting %q: %d edges of %d, error %v", name, width, data[:min(8, len(data))], len(got.Edges), len(want), got.Err)
			}
		}
	}
}

func TestPairs(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var data []byte
	for range 40_000 {
		data = binary.LittleEndian.AppendUint64(data, random.Uint64()>>(16*random.IntN(4)))
	}
	checkPairs(t, data)
	checkPairs(t, data[:len(data)-3])
	// Ids can look like a byte order mark, or like the start of a wrapper.
	for _, start := range []string{"\x01", "\xff\xfe", "\xfe\xff", "\xef\xbb\xbf", "\x1f\x8b", "PAR1"} {
		checkPairs(t, []byte(start+strings.Repeat("\x00", 16-len(start))))
	}
}

func FuzzPairs(f *testing.F) {
	f.Add([]byte("sixteen bytes..."))
	f.Add([]byte("\x1f\x8b"))
	f.Fuzz(func(t *testing.T, data []byte) {
		// Wrappers are taken off by content, so data with the mark of one is not read
		// as pairs. A first pair of zeros rules that out.
		formattest.Fuzz(t, "g.bin", data, graphio.Options{Format: "pairs32"})
		checkPairs(t, slices.Concat(make([]byte, 16), data))
	})
}
