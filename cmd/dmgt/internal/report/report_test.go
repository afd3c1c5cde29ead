package report

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

// An element is part of a parsed page.
type element struct {
	name       string
	attributes map[string]string
	section    string // the id of the section that holds it
	text       string // of its descendants too
}

type document []*element

func parse(t *testing.T, page []byte) (d document) {
	t.Helper()
	decoder := xml.NewDecoder(bytes.NewReader(page))
	decoder.Strict = false
	decoder.Entity = xml.HTMLEntity
	decoder.AutoClose = []string{"meta", "wbr"}
	open := []*element{{}}
	for {
		token, err := decoder.Token()
		if err == io.EOF {
			return d
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			e := &element{name: token.Name.Local, attributes: map[string]string{}, section: open[len(open)-1].section}
			for _, a := range token.Attr {
				e.attributes[a.Name.Local] = a.Value
			}
			if e.name == "section" {
				e.section = e.attributes["id"]
			}
			d, open = append(d, e), append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			for _, e := range open {
				e.text += string(token)
			}
		}
	}
}

// texts returns the text of each element of a name in a section, or outside all for "".
func (d document) texts(section, name string) (texts []string) {
	for _, e := range d {
		if e.section == section && e.name == name {
			texts = append(texts, e.text)
		}
	}
	return texts
}

func (d document) says(t *testing.T, section, want string) {
	t.Helper()
	if got := strings.Join(d.texts(section, "section"), ""); !strings.Contains(got, want) {
		t.Errorf("%s says %q, want %q in it", section, got, want)
	}
}

func load(t *testing.T, g graphtest.Graph, name graphtest.Naming) *binfmt.Store {
	s, _ := graphtest.Import(t, g.Source(name), "", roomy(t))
	return s
}

func roomy(t *testing.T) extmem.Budget {
	return extmem.Budget{Memory: 16 << 20, Threads: 2, TempDirs: []string{graphtest.ScratchDir(t)}}
}

func mustMake(t *testing.T, s *binfmt.Store, opts Options) Result {
	t.Helper()
	r, err := Make(graphtest.Context(t), s, opts)
	if err != nil {
		t.Fatal(err)
	}
	if !utf8.Valid(r.Page) || len(r.Page) > 64<<10 || bytes.Contains(r.Page, []byte("NaN")) || bytes.Contains(r.Page, []byte("%!")) {
		t.Fatalf("a bad page of %d bytes:\n%.70000s", len(r.Page), r.Page)
	}
	return r
}

func clique(n int) (g graphtest.Graph) {
	for u := range n {
		for v := range u {
			g = append(g, [2]int{u, v})
		}
	}
	return g
}

func TestPagesAgreeWithNaiveCountsUnderAnyBudget(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 1+r.IntN(1500))
		s := load(t, g, strconv.Itoa)
		result := mustMake(t, s, Options{Budget: roomy(t)})
		other := roomy(t)
		other.Memory, other.Threads = 4<<20, 1+r.IntN(8)
		if !bytes.Equal(result.Page, mustMake(t, s, Options{Budget: other}).Page) {
			t.Error("the page depends on the budget")
		}
		d := parse(t, result.Page)
		if got, want := d.texts("", "dd")[4], count(int64(len(g.Triangles()))); got != want {
			t.Errorf("%s triangles, want %s", got, want)
		}
		neighbors := g.Neighbors()
		for _, label := range d.texts("degrees", "title") {
			words := strings.Fields(strings.ReplaceAll(label, ",", ""))
			degree, _ := strconv.Atoi(words[4])
			want := 0
			for _, list := range neighbors {
				if len(list) >= degree {
					want++
				}
			}
			if words[0] != strconv.Itoa(want) {
				t.Errorf("%s, want %d", label, want)
			}
		}
		for _, e := range d {
			if e.name != "circle" {
				continue
			}
			x, _ := strconv.ParseFloat(e.attributes["cx"], 64)
			y, _ := strconv.ParseFloat(e.attributes["cy"], 64)
			if !(x >= left && x <= right && y > 0 && y <= bottom) {
				t.Errorf("%s has a point outside its frame, at %v %v", e.section, x, y)
			}
		}
	})
}

func TestEachSectionOfACliqueWithATail(t *testing.T) {
	d := parse(t, mustMake(t, load(t, append(clique(100), [2]int{0, 100}), strconv.Itoa), Options{Budget: roomy(t)}).Page)
	for section, wants := range map[string][]string{
		"degrees":     {"median degree is 99", "100 vertices of degree 99 or more"},
		"clustering":  {"degree 99: clustering 1 over 99 vertices", "degree 100: clustering 0.98 over 1 vertex"},
		"truss":       {"100-truss, of 4,950 edges", "trussness 2 to 3: 1 edge", "trussness 100: 4,950 edges"},
		"jaccard":     {"index from 0: 1 edge among 100 pairs", "index from 0.95: 4,950 edges among 4,950 pairs"},
		"communities": {"Size in vertices"},
		"centrality":  {"top 10", "1.00"},
	} {
		for _, want := range wants {
			d.says(t, section, want)
		}
	}
}

func TestGraphsWithLittleToShow(t *testing.T) {
	for _, g := range []graphtest.Graph{nil, {{1, 1}}} {
		d := parse(t, mustMake(t, load(t, g, strconv.Itoa), Options{}).Page)
		for _, section := range Sections() {
			d.says(t, section, "has no edges")
		}
	}
	r := mustMake(t, load(t, graphtest.Graph{{1, 2}, {2, 3}}, strconv.Itoa), Options{})
	d := parse(t, r.Page)
	d.says(t, "degrees", "1 vertex of degree 2")
	d.says(t, "communities", "1 community of 3 vertices")
	for _, section := range []string{"clustering", "truss", "jaccard", "centrality"} {
		d.says(t, section, "has no triangles")
	}
	if len(r.LeftOut) > 0 {
		t.Errorf("left out %v", r.LeftOut)
	}
}

func TestCostlySectionsAreLeftOutUnlessAskedFor(t *testing.T) {
	s := load(t, clique(20), strconv.Itoa)
	var notes []string
	run := func(opts Options) Result {
		opts.Budget, opts.Note = roomy(t), func(note string) { notes = append(notes, note) }
		r, err := (&survey{ctx: t.Context(), store: s, opts: opts, limit: 1}).run()
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	r := run(Options{})
	if !slices.Equal(r.LeftOut, []string{"truss", "jaccard", "communities"}) || len(notes) != 3 || !strings.Contains(notes[1], "3,420 wedges; add --all") {
		t.Errorf("left out %v, with the notes %q", r.LeftOut, notes)
	}
	parse(t, r.Page).says(t, "truss", "190 edges and 1,140 triangles.To get it, add --all.")

	notes = nil
	r = run(Options{All: true, Skip: []string{"jaccard"}})
	if !slices.Equal(r.LeftOut, []string{"jaccard"}) || notes != nil {
		t.Errorf("left out %v, with the notes %q", r.LeftOut, notes)
	}
	parse(t, r.Page).says(t, "jaccard", "--skip")
}

func TestMemoryThatWouldMakeASectionQuickIsNamed(t *testing.T) {
	c := cost{inMemory: 1, memory: 3 << 29, slowdown: 3}
	s := survey{limit: 2}
	if got := s.weigh(c); got == nil || !slices.Equal(got.flags, []string{"--all", "--memory 2GiB"}) {
		t.Errorf("got %v", got)
	}
	s.opts.Budget.Memory = c.memory
	if s.weigh(c) != nil {
		t.Error("left out with enough memory")
	}
}

func TestASectionThatDoesNotFitNamesMemoryThatWorks(t *testing.T) {
	var pairs graphtest.Graph
	for v := range 20_000 {
		pairs = append(pairs, [2]int{2 * v, 2*v + 1})
	}
	s := load(t, pairs, strconv.Itoa)
	var note string
	opts := Options{Budget: roomy(t), All: true, Note: func(n string) { note = n }}
	opts.Budget.Memory = 1 << 20
	if r := mustMake(t, s, opts); !slices.Equal(r.LeftOut, []string{"communities"}) {
		t.Fatalf("left out %v", r.LeftOut)
	}
	_, flag, _ := strings.Cut(note, "--memory ")
	if _, err := fmt.Sscanf(flag, "%dMiB", &opts.Budget.Memory); err != nil {
		t.Fatalf("%q: %v", note, err)
	}
	opts.Budget.Memory <<= 20
	parse(t, mustMake(t, s, opts).Page).says(t, "communities", "20,000 communities")
}

func TestCancellingInALateSectionGivesNoPage(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Make(ctx, load(t, clique(9), strconv.Itoa), Options{Budget: roomy(t), Progress: func(p extmem.Progress) {
		if p.Phase == "top" {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || r.Page != nil {
		t.Errorf("got %d bytes and %v", len(r.Page), err)
	}
}
