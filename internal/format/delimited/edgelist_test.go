package delimited

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/input"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/lines"
)

// A listSink writes edges down, with the way by which they came.
type listSink struct {
	nullSink
	edges []string
}

func (s *listSink) Pairs(edges []uint64) error {
	for _, e := range edges {
		s.edges = append(s.edges, fmt.Sprintf("pair %d %d", e>>32, uint32(e)))
	}
	clear(edges)
	return nil
}

func (s *listSink) Edge(u, v []byte) error {
	s.edges = append(s.edges, fmt.Sprintf("edge %s %s", u, v))
	return nil
}

var integerPattern = regexp.MustCompile(`^[+-]?[0-9]+$`)

// naive returns the sorted edges of text, or the number of its first bad line.
func naive(text string, limit int) (edges []string, bad int64) {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\ufeff"))
	for i, line := range strings.Split(text, "\n") {
		if len(line) > limit {
			return nil, int64(i + 1)
		}
		ids := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' })
		if len(ids) == 0 || strings.ContainsAny(ids[0][:1], "#%") {
			continue
		}
		if len(ids) == 1 {
			return nil, int64(i + 1)
		}
		way := "pair"
		for _, id := range ids[:2] {
			n, _ := new(big.Int).SetString(id, 10)
			if !integerPattern.MatchString(id) || len(id) > feed.MaxIDBytes || !n.IsInt64() && !n.IsUint64() {
				return nil, int64(i + 1)
			}
			if n.String() != id || n.Sign() < 0 || n.BitLen() > 32 {
				way = "edge"
			}
		}
		edges = append(edges, way+" "+ids[0]+" "+ids[1])
	}
	slices.Sort(edges)
	return edges, 0
}

// A choppyReader returns few bytes at a time, as a pipe may.
type choppyReader struct {
	from   io.Reader
	random *rand.Rand
	most   int
}

func (r choppyReader) Read(p []byte) (int, error) {
	return r.from.Read(p[:min(len(p), 1+r.random.IntN(r.most))])
}

// compare reads text in a way that random picks, and checks it against naive.
func compare(t *testing.T, path, text string, random *rand.Rand) {
	t.Helper()
	plan := lines.Plan{Workers: 1 + random.IntN(6), Chunk: 1 + random.IntN(4<<random.IntN(10)), Spare: 8 << random.IntN(8)}
	plan.Limit = 2*plan.Chunk + random.IntN(4<<random.IntN(12))
	if random.IntN(2) == 0 {
		plan.Limit += 8 << 10
	}
	j, err := job.Start(t.Context(), extmem.Budget{Memory: 4 << 20}, nil, filepath.Dir(path))
	must(t, err)
	defer j.Finish()

	stored, zipped, piped := []byte(text), random.IntN(6) == 0, random.IntN(2) == 0
	if zipped {
		var b bytes.Buffer
		z, _ := gzip.NewWriterLevel(&b, gzip.HuffmanOnly)
		z.Write(stored)
		z.Close()
		stored = b.Bytes()
	}
	inputs := make([]*input.Input, 1)
	if piped {
		inputs[0], err = input.Stream("g", choppyReader{bytes.NewReader(stored), random, 4 << random.IntN(12)}, input.NoPairs)
	} else {
		must(t, os.WriteFile(path, stored, 0o600))
		inputs, err = input.Resolve(j, []string{path}, input.NoPairs)
	}
	must(t, err)
	c, err := inputs[0].Open(j, 0, func(int64) {})
	must(t, err)
	defer c.Close()
	sinks := make([]feed.Sink, plan.Workers)
	for w := range sinks {
		sinks[w] = new(listSink)
	}
	err = parseEdgeList(j, c, plan, sinks)

	how := fmt.Sprintf("%+v, gzip %t, pipe %t, text %.400q", plan, zipped, piped, text)
	want, bad := naive(text, plan.Limit)
	if bad > 0 {
		if got, ok := errors.AsType[*lines.Error](err); !ok || got.Line != bad {
			t.Fatalf("got %v, want an error in line %d; %s", err, bad, how)
		}
		return
	}
	var got []string
	for _, s := range sinks {
		got = append(got, s.(*listSink).edges...)
	}
	slices.Sort(got)
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("got %d edges and error %v, want %d edges; %s", len(got), err, len(want), how)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func randomText(random *rand.Rand) string {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	id := func() string {
		if random.IntN(10) == 0 {
			return pick("0", "00", "07", "-0", "+3", "-12", "012345678", "4294967295", "4294967296", "9999999999",
				"10000000000", "18446744073709551615", "-9223372036854775808", "0000000000000000000000001")
		}
		return strconv.FormatUint(random.Uint64N(2<<random.IntN(36)), 10)
	}
	ends := [][]string{{"\n"}, {"\r\n"}, {"\r"}, {"\n", "\r\n", "\r"}}[random.IntN(4)]
	faulty := random.IntN(2) == 0
	var text strings.Builder
	text.WriteString(pick("", "", "\ufeff"))
	for n := random.IntN(2 << random.IntN(8)); n >= 0; n-- {
		switch kind := random.IntN(60); {
		case kind == 0 && faulty:
			text.WriteString(pick("7", "7 ", "1 2x", "1x 2", "1,2", "- 1", "1 #2", "12345678: 1", "1 12345678/", "1 \xb1",
				"1 2\x00", "1\x0b2", "1 18446744073709551616", "-9223372036854775809 1"))
		case kind == 1:
			text.WriteString(pick("#", id()+" "+id()+" ") + strings.Repeat("9", random.IntN(4<<random.IntN(11))))
		case kind < 8:
			text.WriteString(pick("", "", " \t", "# 1 2", "%", "  % \xff"))
		case kind < 24:
			text.WriteString(pick("", "", " ") + id() + pick(" ", "\t", " \t ") + id() + pick("", " ", "\t0.5", " a b c d e f g h"))
		default:
			text.WriteString(id() + pick(" ", "\t") + id())
		}
		if n > 0 || random.IntN(2) == 0 {
			text.WriteString(pick(ends...))
		}
	}
	return text.String()
}

func TestAgainstNaive(t *testing.T) {
	path := filepath.Join(t.TempDir(), "g")
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		compare(t, path, randomText(random), random)
	}
}

func FuzzEdgeList(f *testing.F) {
	for seed := range uint64(12) {
		text := randomText(rand.New(rand.NewPCG(seed, 1)))
		f.Add(text[:min(len(text), 200)], seed)
	}
	path := filepath.Join(f.TempDir(), "g")
	f.Fuzz(func(t *testing.T, text string, seed uint64) {
		if strings.HasPrefix(text, "\x1f\x8b") {
			t.Skip("the naive parser knows no gzip")
		}
		compare(t, path, text, rand.New(rand.NewPCG(seed, 0)))
	})
}
