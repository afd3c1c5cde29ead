package numbered_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
)

var lineEnds = []string{"\n", "\r\n", "\r"}

func TestExamples(t *testing.T) {
	for format, list := range examples {
		for _, e := range list {
			for _, end := range lineEnds {
				text := strings.ReplaceAll(e.text, "\n", end)
				e.check(t, format, text)
				// Lines may be empty in METIS, so there the last line end matters.
				if format != "metis" {
					e.check(t, format, strings.TrimSuffix(text, end))
				}
			}
		}
	}
}

func (e example) check(t *testing.T, format, text string) {
	t.Helper()
	r := formattest.Read(t, e.file, []byte(text), graphio.Options{})
	got := r.String()
	if refused := strings.HasPrefix(e.want, e.file+":"); got != e.want && !(refused && strings.HasPrefix(got, e.want)) {
		t.Errorf("%s %.200q:\n got %s\nwant %s", format, text, got, e.want)
	}
	if len(r.Notes) != min(1, len(e.note)) || !strings.Contains(strings.Join(r.Notes, ""), e.note) {
		t.Errorf("%s %.200q: notes %q, want %q", format, text, r.Notes, e.note)
	}
}

func TestTableOptionsAreNoted(t *testing.T) {
	r := formattest.Read(t, "g", []byte("% sym positive\n1 2 3\n"), graphio.Options{Columns: [2]string{"2", "3"}})
	if r.String() != "1-2" || len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "--columns") {
		t.Errorf("got %v, notes %q", r, r.Notes)
	}
}

// written returns a graph on the vertices from 1 in each format, as lines.
func written(lists [][]int) map[string][]string {
	n, arcs := len(lists), 0
	for _, list := range lists {
		arcs += len(list)
	}
	files := map[string][]string{
		"mtx":    {strings.TrimSpace(coordinate), fmt.Sprint(n, n, arcs)},
		"konect": {"% asym unweighted", "% " + fmt.Sprint(arcs, n, n)},
		"dimacs": {"p sp " + fmt.Sprint(n, arcs)},
		"metis":  {fmt.Sprint(n, arcs/2)},
		"pajek":  {fmt.Sprint("*Vertices ", n), "*Arcslist"},
		"ligra":  {"AdjacencyGraph", fmt.Sprint(n), fmt.Sprint(arcs)},
	}
	add := func(format string, words ...any) {
		files[format] = append(files[format], strings.TrimSpace(fmt.Sprintln(words...)))
	}
	var targets []string
	for i, list := range lists {
		all := strings.Trim(fmt.Sprint(list), "[]")
		add("metis", all)
		add("pajek", i+1, all)
		add("adjlist", i+1, all)
		add("ligra", len(targets))
		for _, v := range list {
			add("mtx", i+1, v)
			add("konect", i+1, v, 1)
			add("dimacs", "a", i+1, v, 7)
			targets = append(targets, strconv.Itoa(v-1))
		}
	}
	files["ligra"] = append(files["ligra"], targets...)
	return files
}

// hubGraph has a vertex whose line is longer than any buffer of a stream.
func hubGraph(random *rand.Rand) [][]int {
	lists := make([][]int, 14000)
	for v := 1; v < len(lists)-10; v++ {
		for _, u := range []int{0, random.IntN(v)} {
			lists[u], lists[v] = append(lists[u], v+1), append(lists[v], u+1)
		}
	}
	return lists
}

// deliver returns a file name and content for one of three ways to get text.
func deliver(t *testing.T, way int, text string) (string, []byte) {
	if way%3 < 2 {
		return []string{"g", "-"}[way%3], []byte(text)
	}
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	if _, err := w.Write([]byte(text)); err != nil || w.Close() != nil {
		t.Fatal("cannot compress")
	}
	return "g.gz", packed.Bytes()
}

func TestLargeGraph(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	lists := hubGraph(random)
	for format, lines := range written(lists) {
		shift := 0
		if format == "ligra" {
			shift = 1
		}
		var want [][2]string
		for i, list := range lists {
			for _, v := range list {
				want = append(want, [2]string{strconv.Itoa(i + 1 - shift), strconv.Itoa(v - shift)})
			}
		}
		slices.SortFunc(want, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
		for way := range 3 {
			end := lineEnds[(way+len(format))%3]
			name, content := deliver(t, way, strings.Join(lines, end)+end)
			r := formattest.Read(t, name, content, graphio.Options{Format: format})
			if r.Err != nil || !slices.Equal(r.Edges, want) || len(r.Vertices) != len(lists) || r.Notes != nil {
				t.Errorf("%s as %s: %d edges, %d vertices, %q, %v", format, name, len(r.Edges), len(r.Vertices), r.Notes, r.Err)
			}
		}
	}
}

// The first vertices of a large graph are seldom neighbours of each other.
func TestMETISWithoutName(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	lists, arcs := make([][]int, 4000), 0
	for u := range 2000 {
		for range random.IntN(9) {
			v := 2000 + random.IntN(2000)
			lists[u], lists[v], arcs = append(lists[u], v+1), append(lists[v], u+1), arcs+2
		}
	}
	r := formattest.Read(t, "-", []byte(strings.Join(written(lists)["metis"], "\n")+"\n"), graphio.Options{})
	if r.Err != nil || len(r.Edges) != arcs || len(r.Vertices) != len(lists) {
		t.Errorf("%d edges, %d vertices, %v", len(r.Edges), len(r.Vertices), r.Err)
	}
}

func TestDamageFarIn(t *testing.T) {
	files := written(hubGraph(rand.New(rand.NewPCG(3, 4))))
	for format, bad := range map[string]string{
		"mtx": "1 99999", "konect": "1 x", "dimacs": "a 99999 1 1", "metis": "99999", "pajek": "1 99999", "ligra": "99999",
	} {
		for way, end := range lineEnds {
			lines := slices.Clone(files[format])
			at := len(lines) * (6 + way) / 9
			if format != "pajek" { // which declares no number of edges
				name, content := deliver(t, way, strings.Join(lines[:at], end))
				if r := formattest.Read(t, name, content, graphio.Options{Format: format}); r.Err == nil || !strings.Contains(r.String(), "cut short") {
					t.Errorf("%s as %s, cut: %v", format, name, r.Err)
				}
			}
			lines[at], lines[len(lines)-1] = bad, bad
			name, content := deliver(t, way, strings.Join(lines, end))
			r := formattest.Read(t, name, content, graphio.Options{Format: format})
			if want := fmt.Sprintf("%s:%d: ", name, at+1); !strings.HasPrefix(r.String(), want) {
				t.Errorf("%s: got %v, want %s", format, r.Err, want)
			}
		}
	}
}

// fuzz reads content as the format, and also as whatever it is taken for.
func fuzz(f *testing.F, format, name string) {
	for _, e := range examples[format] {
		if len(e.text) < 1<<10 {
			f.Add([]byte(e.text), true)
			f.Add([]byte(e.text), false)
		}
	}
	f.Fuzz(func(t *testing.T, content []byte, forced bool) {
		if forced {
			formattest.Fuzz(t, "-", content, graphio.Options{Format: format})
		} else {
			formattest.Fuzz(t, name, content, graphio.Options{})
		}
	})
}

func FuzzMTX(f *testing.F)     { fuzz(f, "mtx", "g.mtx") }
func FuzzKONECT(f *testing.F)  { fuzz(f, "konect", "out.g") }
func FuzzDIMACS(f *testing.F)  { fuzz(f, "dimacs", "g.gr") }
func FuzzMETIS(f *testing.F)   { fuzz(f, "metis", "g.graph") }
func FuzzLigra(f *testing.F)   { fuzz(f, "ligra", "g") }
func FuzzPajek(f *testing.F)   { fuzz(f, "pajek", "g.net") }
func FuzzAdjList(f *testing.F) { fuzz(f, "adjlist", "g.adjlist") }
