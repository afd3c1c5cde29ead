package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// A listSink writes edges down.
type listSink struct {
	nullSink
	edges []string
}

func (s *listSink) Pairs(edges []uint64) error {
	for _, e := range edges {
		s.edges = append(s.edges, fmt.Sprintf(`"%d" "%d"`, e>>32, uint32(e)))
	}
	clear(edges)
	return nil
}

func (s *listSink) Integers(ids []uint64) error {
	for ends := range slices.Chunk(ids, 2) {
		s.edges = append(s.edges, fmt.Sprintf(`"%d" "%d"`, ends[0], ends[1]))
	}
	clear(ids)
	return nil
}

func (s *listSink) Edge(u, v []byte) error {
	s.edges = append(s.edges, fmt.Sprintf("%q %q", u, v))
	return nil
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

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// An outcome is sorted edges and notes, or the first bad line.
type outcome struct {
	edges, notes []string
	bad          int64
}

func randomLayout(random *rand.Rand) *layout {
	l := &layout{dialect: dialect{separators[random.IntN(len(separators))]}, columns: [2]int{0, 1}, width: 2 + random.IntN(3), numeric: random.IntN(3) > 0}
	if random.IntN(2) == 0 {
		l.columns = [2]int(random.Perm(l.width))
	}
	l.findGaps()
	return l
}

// inChunks parses text in a way that random picks.
func inChunks(t *testing.T, path, text string, l *layout, random *rand.Rand) (got outcome) {
	t.Helper()
	chunking := lines.Chunking{Workers: 1 + random.IntN(6), Chunk: 1 + random.IntN(4<<random.IntN(10)), Spare: 8 << random.IntN(8)}
	chunking.Limit = 2*chunking.Chunk + len(text)
	j, err := call.Start(t.Context(), extmem.Budget{Memory: 8 << 20}, nil, filepath.Dir(path))
	must(t, err)
	defer j.Finish()
	inputs := make([]*input.Input, 1)
	if random.IntN(2) == 0 {
		inputs[0], err = input.Stream("g", choppyReader{strings.NewReader(text), rand.New(rand.NewPCG(random.Uint64(), 0)), 4 << random.IntN(12)}, input.NoPairs)
	} else {
		must(t, os.WriteFile(path, []byte(text), 0o600))
		inputs, err = input.Resolve(j, []string{path}, input.NoPairs, store.Is)
	}
	must(t, err)
	opener := input.Opener{Job: j}
	defer opener.Close()
	c, err := opener.Open(inputs[0])
	must(t, err)
	defer c.Close()
	chunking.Unread = make([]byte, random.IntN(len(text)+1))
	_, err = io.ReadFull(c, chunking.Unread)
	must(t, err)

	r := &reading.Reading{Job: j, Sinks: make([]feed.Sink, chunking.Workers)}
	r.Note = func(note string) { got.notes = append(got.notes, strings.TrimPrefix(note, c.Name+": ")) }
	for w := range r.Sinks {
		r.Sinks[w] = new(listSink)
	}
	err = parse(r, c, l, chunking)
	if bad, ok := errors.AsType[*lines.Error](err); ok {
		return outcome{bad: bad.Line}
	}
	must(t, err)
	for _, s := range r.Sinks {
		got.edges = append(got.edges, s.(*listSink).edges...)
	}
	slices.Sort(got.edges)
	return got
}

// randomTable writes a table, and so knows what is in it without parsing.
func randomTable(l *layout, random *rand.Rand) (_ string, want outcome, firstText int64) {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	ends := [][]string{{"\n"}, {"\r\n"}, {"\r"}}[random.IntN(3)]
	odd, faulty := 2<<random.IntN(8), random.IntN(3) == 0
	var text bytes.Buffer
	line := int64(1)
	for n := random.IntN(2 << random.IntN(8)); n >= 0; n-- {
		start := line
		switch kind := random.IntN(40); {
		case kind == 0 && faulty:
			text.WriteString("7")
			if want.bad == 0 {
				want.bad = line
			}
		case kind < 3:
			text.WriteString(pick("", " ", "# 1", "%", `#,";"|"`+"\t\"") + pick("", strings.Repeat(" ", random.IntN(900))))
		default:
			cells := make([]string, l.width)
			for i := range cells {
				cells[i] = strconv.FormatUint(random.Uint64N(2<<random.IntN(36)), 10)
				if random.IntN(odd) == 0 {
					cells[i] = pick("07", "-12", "4294967296", "x", "é", "a b", "a,b;c|d\te", `"`, `a"b`, "#", "1\n2,3\n", "\"\r\n\",\"\r")
					if l.separator == blanks && (strings.ContainsAny(cells[i], "\r\n") || cells[i] == "#") {
						cells[i] = "y"
					}
					if firstText == 0 && slices.Contains(l.columns[:], i) && !strings.ContainsAny(cells[i], "79") && cells[i] != "-12" {
						firstText = start
					}
				}
				written := cells[i]
				if strings.ContainsAny(written, "\"\r\n#\t"+string(l.separator)) || random.IntN(odd) == 0 {
					written = `"` + strings.ReplaceAll(written, `"`, `""`) + `"`
				}
				if random.IntN(odd) == 0 {
					written = pick("", " ") + written + pick("", "  ")
				}
				if i > 0 {
					text.WriteByte(l.separator)
				}
				text.WriteString(written)
				line += int64(strings.Count(written, "\n") + strings.Count(written, "\r") - strings.Count(written, "\r\n"))
			}
			want.edges = append(want.edges, fmt.Sprintf("%q %q", cells[l.columns[0]], cells[l.columns[1]]))
		}
		line++
		if n > 0 || random.IntN(2) == 0 {
			text.WriteString(pick(ends...))
		}
	}
	slices.Sort(want.edges)
	if want.bad > 0 {
		want.edges = nil
	}
	return text.String(), want, firstText
}

func TestRandomTables(t *testing.T) {
	path := filepath.Join(t.TempDir(), "g")
	for seed := range uint64(800) {
		random := rand.New(rand.NewPCG(seed, 0))
		l := randomLayout(random)
		text, want, firstText := randomTable(l, random)
		got := inChunks(t, path, text, l, random)
		if got.bad != want.bad || !slices.Equal(got.edges, want.edges) {
			t.Fatalf("seed %d: got %d edges and bad line %d, want %d and %d, in %.400q", seed, len(got.edges), got.bad, len(want.edges), want.bad, text)
		}
		if l.numeric && firstText > 0 && want.bad == 0 && (len(got.notes) == 0 || !strings.HasPrefix(got.notes[0], fmt.Sprintf("line %d has the id", firstText))) {
			t.Fatalf("seed %d: got the notes %q, want one for line %d", seed, got.notes, firstText)
		}
	}
}

// rowByRow parses text in one piece, and without the fast paths.
func rowByRow(text string, l *layout) outcome {
	sink := new(listSink)
	r := &reading.Reading{Sinks: []feed.Sink{sink}}
	p := parser{layout: l, sink: sink, emitter: r.Emitter(nil, 0), batch: make([]uint64, 1)}
	for at, padded := 0, []byte(text+"\n"); at < len(padded); {
		var err error
		if at, err = p.parseRow(padded, at); err != nil {
			return outcome{bad: err.(*lines.Error).Line}
		}
		_ = p.flush() // the sink does not fail
	}
	slices.Sort(sink.edges)
	return outcome{edges: sink.edges}
}

// FuzzChunks checks that neither the cut of the chunks nor a fast path changes anything.
func FuzzChunks(f *testing.F) {
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 0))
		text, _, _ := randomTable(randomLayout(random), random)
		f.Add(text[:min(len(text), 200)], seed)
	}
	path := filepath.Join(f.TempDir(), "g")
	f.Fuzz(func(t *testing.T, text string, seed uint64) {
		// A first line of its own keeps the text from passing for a wrapper or UTF-16.
		text = "#" + strings.Repeat(" ", 600) + "\n" + strings.ReplaceAll(text, "\x00", "\x01")
		random := rand.New(rand.NewPCG(seed, 0))
		l := randomLayout(random)
		got, want := inChunks(t, path, text, l, random), rowByRow(text, l)
		if got.bad != want.bad || !slices.Equal(got.edges, want.edges) {
			t.Fatalf("got %+v, want %+v, by %+v", got, want, *l)
		}
	})
}
