package reading

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/internal/read/lines"
)

var plainLine = regexp.MustCompile(`^(0|[1-9][0-9]*)[ \t](0|[1-9][0-9]*)(?:[ \t][^\r\n]*)?(?:\r\n|\r|\n)`)

func naiveScan(text []byte, at, most int, s shape) (next int, out []uint64) {
	for range most {
		m := plainLine.FindSubmatch(text[at:])
		if m == nil {
			break
		}
		u, errU := strconv.ParseUint(string(m[1]), 10, 32*int(s))
		v, errV := strconv.ParseUint(string(m[2]), 10, 32*int(s))
		if errU != nil || errV != nil {
			break
		}
		if s == asPairs {
			out = append(out, u<<32|v)
		} else {
			out = append(out, u, v)
		}
		at += len(m[0])
	}
	return at, out
}

// checkScans takes all of a text with the fast paths, and skips the lines that they leave.
func checkScans(t *testing.T, text []byte, room int) {
	text = append(slices.Clone(text), '\n')
	text = append(text, bytes.Repeat([]byte("1 2\n"), lines.Pad/4)...)[: len(text) : len(text)+lines.Pad]
	for _, s := range []shape{asPairs, asIntegers} {
		for _, scan := range []func([]byte, int, []uint64, shape) (int, int){blankGaps.scan, blankGaps.scanWords} {
			out := make([]uint64, room)
			for at := 0; at < len(text); {
				wantNext, want := naiveScan(text, at, room/int(s), s)
				next, n := scan(text, at, out, s)
				if got := out[:n*int(s)]; next != wantNext || !slices.Equal(got, want) {
					t.Fatalf("from %d in %q: got %v up to %d, want %v up to %d", at, text, got, next, want, wantNext)
				}
				at = next
				if n == 0 {
					at = lines.Next(text, at+lines.End(text[at:]))
				}
			}
		}
	}
}

func randomLines(r *rand.Rand) (text []byte) {
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	bits := []int{3, 24, 32, 64}[r.IntN(4)]
	odd := func() bool { return r.IntN(150) == 0 }
	id := func() string {
		if odd() {
			return pick("", "00", "01", "-1", "1.0", "/", ":", "1\xb1", "4294967295", "4294967296", "10000000000", "9999999999999999",
				"10000000000000000", "18446744073709551615", "18446744073709551616", "99999999999999999999", "100000000000000000000",
				"1234567890123456789012345678901234567890")
		}
		return strconv.FormatUint(r.Uint64()>>(64-bits)>>r.IntN(bits), 10)
	}
	ends := []string{"\n", "\r\n", "\r", " 1.5 x\n", "\t\r\n"}
	usual := pick(ends...)
	for range r.IntN(500) {
		gap, end := pick(" ", "\t"), usual
		if odd() {
			gap = pick("", "  ", ",", "\n")
		}
		if odd() {
			end = pick(append(ends, "\n\n", "x\n", " "+string(make([]byte, 3000))+"\n")...)
		}
		text = append(text, id()+gap+id()+end...)
	}
	return text
}

func TestScansAgainstNaive(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		checkScans(t, randomLines(r), 1+r.IntN(400))
	}
}

func FuzzScans(f *testing.F) {
	f.Add([]byte("0 4294967295 x\r\n18446744073709551615\t7\r"))
	f.Fuzz(func(t *testing.T, text []byte) {
		// Plain lines around the text bring it into the vector scan.
		around := bytes.Repeat([]byte("10 2\n"), 20)
		checkScans(t, slices.Concat(around, text, around), 100)
	})
}

func TestFindCellsAgainstNaive(t *testing.T) {
	var starts Starts
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		text := make([]byte, r.IntN(3000))
		values := 1 << r.IntN(9)
		for i := range text {
			text[i] = byte(r.IntN(values))
		}
		separator := " ,\t\xa7"[r.IntN(4)]
		blocks := min(stretchBlocks, len(text)/blockBytes)
		want := []uint16{0}
		for i, b := range text[:blocks*blockBytes] {
			if b == separator || b <= '\r' {
				want = append(want, uint16(i+1))
			}
		}
		if got := starts.FindCells(text, separator); !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
		if got := starts[:1+starts.findCellsByWords(text, blocks, separator)]; !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v by words, want %v", seed, got, want)
		}
	}
}
