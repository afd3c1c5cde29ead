package markup_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
	"github.com/dmgt-go/dmgt/orient"
)

// A sample is a file and its graph, or after "!" a part of its refusal.
type sample struct{ name, text, want, note string }

func check(t *testing.T, file string, samples []sample) {
	for _, s := range samples {
		t.Run(s.name, func(t *testing.T) {
			r := formattest.Fuzz(t, file, []byte(s.text), graphio.Options{})
			got, notes := r.String(), strings.Join(r.Notes, "\n")
			if part, refused := strings.CutPrefix(s.want, "!"); refused != (r.Err != nil) || !strings.Contains(got, part) || !refused && got != part {
				t.Errorf("got %.300q, want %.300q", got, s.want)
			}
			if !strings.Contains(notes, s.note) || s.note == "" && notes != "" {
				t.Errorf("got the notes %q, want %q", notes, s.note)
			}
		})
	}
}

// fuzz fuzzes a format, starting from the short samples.
func fuzz(f *testing.F, format string, samples []sample) {
	for _, s := range samples {
		if len(s.text) < 2<<10 {
			f.Add([]byte(s.text))
		}
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		formattest.Fuzz(t, "-", text, graphio.Options{Format: format})
	})
}

func TestDetection(t *testing.T) {
	const edge = `<graph><edge source="a" target="b"/></graph>`
	check(t, "-", []sample{
		{name: "GML", text: "# by hand\nCreator \"x [\"\nVersion 2.1\ngraph\n[\nedge [source 1 target 2]]", want: "1-2"},
		{name: "GraphML", text: "\n<graphml>" + edge + "</graphml>", want: "a-b"},
		{name: "GEXF after a long comment", text: "<!--" + strings.Repeat("licence\n", 9000) + "--><gexf>" + edge + "</gexf>", want: "a-b"},
		{name: "XGMML", text: `<graph label="g" xmlns="x"><edge source="a" target="b"/></graph>`, want: `!root element "graph"`},
		{name: "SVG", text: `<?xml version="1.0"?><svg/>`, want: `!root element "svg"`},
	})
	check(t, "g.gml", []sample{
		{name: "GraphML named GML", text: "<graphml>" + edge + "</graphml>", want: "a-b"},
		{name: "edge list named GML", text: "# edges\n1 2\n2 3\n", want: "1-2 2-3"},
		{name: "GML after a long comment", text: strings.Repeat("# licence\n", 900) + "graph [ node [ id 1 ] ]", want: "1"},
	})
	for text, want := range map[string]string{"<a> <b>\n<b> <c>\n": "<a>-<b> <b>-<c>", "<urn:a> <urn:b>\n": "<urn:a>-<urn:b>", "graph tree\ntree [1]\n": "graph-tree tree-[1]"} {
		if got := formattest.Read(t, "g.txt", []byte(text), graphio.Options{}).String(); got != want {
			t.Errorf("%q: got %q", text, got)
		}
	}
}

// randomFile writes a random graph with distractions in all places that allow them.
func randomFile(random *rand.Rand, format string) (text string, edges [][2]string) {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	id := func() (id, written string) {
		id, written = "n", "n"
		for range random.IntN(4) {
			r := []rune("a7 é中&<>\"'#[]/=")[random.IntN(15)]
			id += string(r)
			if strings.ContainsRune(`&<"`, r) || random.IntN(3) == 0 {
				written += fmt.Sprintf(pick("&#%d;", "&#x%X;"), r)
			} else {
				written += string(r)
			}
		}
		return id, `"` + written + `"`
	}
	var b strings.Builder
	for range 1 + random.IntN(40) {
		u, source := id()
		v, target := id()
		edges = append(edges, [2]string{u, v})
		blank, long := pick(" ", "\r\n", "\n\t"), strings.Repeat("x ", random.IntN(1+random.IntN(3000)))
		if format == "gml" {
			noise := pick("", `label "] edge [`+long+`"`, "# ] "+long+"\n", "graphics [ source 0 Line [ target 0 ] ]")
			fmt.Fprint(&b, "edge", blank, "[", noise, blank, "target ", target, blank, "source ", source, "]", blank)
			continue
		}
		fake := `<edge source="0" target="0"/>`
		noise := pick("", "<!--"+long+fake+"-->", "<data><![CDATA[]]"+long+fake+"]]]></data>", "<data>"+fake+long+"</data>", "<?pi "+fake+"?>")
		fmt.Fprint(&b, "<edge", blank, "note='/>", long, "' target=", target, blank, "source = ", source, ">", noise, "</edge", blank, ">")
	}
	slices.SortFunc(edges, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	if format == "gml" {
		return "graph [" + b.String() + "]", edges
	}
	return "<" + format + "><graph>" + b.String() + "</graph></" + format + ">", edges
}

func TestRandomFilesWholeAndCutShort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 150 {
		format := []string{"gml", "graphml", "gexf"}[i%3]
		text, edges := randomFile(random, format)
		// A small budget makes a small window, whose end then falls everywhere.
		opts := graphio.Options{Budget: extmem.Budget{Memory: extmem.MinMemory}}
		if r := formattest.Read(t, "-", []byte(text), opts); !slices.Equal(r.Edges, edges) {
			t.Fatalf("%s %d: got %q, want %q", format, i, r, edges)
		}
		cut := text[:10+random.IntN(len(text)-10)]
		r, line := formattest.Read(t, "g."+format, []byte(cut), opts), 1+strings.Count(cut, "\n")+strings.Count(cut[len(cut)-1:], "\r")
		if !strings.HasPrefix(r.String(), fmt.Sprintf("g.%s:%d: ", format, line)) || !strings.Contains(r.String(), "cut short") {
			t.Fatalf("%s %d cut at %q on line %d: got %q", format, i, cut[len(cut)-10:], line, r)
		}
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestHugeTokensAreNotHeld(t *testing.T) {
	const tokenBytes = 8 << 20
	for _, text := range []string{
		`graph [ a "*" b * * 1 #* ` + "\n" + `node [ id 1 label "*" ] edge [ source 1 target 2 ] ]`,
		`<!DOCTYPE graphml [<!ENTITY e "*">]><graphml xmlns:y="*"><!--*--><?*?><graph>*<data k="*">*<![CDATA[*]]></data><edge source="1" target="2"/></graph></graphml>`,
	} {
		var parts []io.Reader
		for i, part := range strings.Split(text, "*") {
			if i > 0 {
				parts = append(parts, io.LimitReader(endless('x'), tokenBytes))
			}
			parts = append(parts, iotest.OneByteReader(strings.NewReader(part)))
		}
		opts := graphio.Options{Format: "graphml"}
		if text[0] == 'g' {
			opts.Format = "gml"
		}
		src, err := graphio.FromReader("-", io.MultiReader(parts...), opts)
		if err != nil {
			t.Fatal(err)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		s, _, err := orient.Import(t.Context(), src, "", orient.Options{Budget: extmem.Budget{Memory: 512 << 10, TempDirs: []string{t.TempDir()}}})
		if err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		if grown := after.TotalAlloc - before.TotalAlloc; grown >= tokenBytes || s.Info().Edges != 1 {
			t.Errorf("%s: allocated %d bytes for %d edges", opts.Format, grown, s.Info().Edges)
		}
		s.Close()
	}
}
