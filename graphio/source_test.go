package graphio_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A listSink writes pairs down as u-v, and ids that come as text as u~v.
type listSink struct {
	edges []string
	err   error
}

func (s *listSink) Pairs(edges []uint64) error {
	for _, e := range edges {
		s.edges = append(s.edges, fmt.Sprintf("%d-%d", e>>32, uint32(e)))
	}
	return s.err
}

func (s *listSink) Edge(u, v []byte) error {
	s.edges = append(s.edges, fmt.Sprintf("%s~%s", u, v))
	return s.err
}

func (s *listSink) Vertex([]byte) error          { return s.err }
func (s *listSink) AllText() error               { return nil }
func (s *listSink) Vertices(uint32, int64) error { return s.err }

// An importer reads a source as an import does. The zero value has 8 MiB and 3 sinks.
type importer struct {
	memory, taken int64
	sinks         int
	sinkErr       error
	progress      func(extmem.Progress)

	usage extmem.Usage
	busy  int // sinks that got edges
}

// read returns the edges, sorted and joined by spaces.
func (im *importer) read(ctx context.Context, t *testing.T, src *graphio.Source) (string, error) {
	t.Helper()
	if im.memory == 0 {
		im.memory, im.sinks = 8<<20, 3
	}
	j, err := call.Start(ctx, extmem.Budget{Memory: im.memory, Threads: im.sinks}, im.progress, "")
	if err != nil {
		t.Fatal(err)
	}
	j.Arena("importing").Reserve(im.taken)
	free := j.Free()
	sinks := make([]feed.Sink, im.sinks)
	for w := range sinks {
		sinks[w] = &listSink{err: im.sinkErr}
	}
	err = feed.Unseal(src).Read(j, sinks)
	im.usage = call.Finish(j)
	if j.Free() != free {
		t.Errorf("%d bytes were not given back", free-j.Free())
	}
	var edges []string
	for _, s := range sinks {
		edges = append(edges, s.(*listSink).edges...)
		im.busy += min(1, len(s.(*listSink).edges))
	}
	slices.Sort(edges)
	return strings.Join(edges, " "), err
}

// outcome returns the edges of src, or the text of the error.
func outcome(t *testing.T, src *graphio.Source, err error) string {
	t.Helper()
	var edges string
	if err == nil {
		edges, err = new(importer).read(t.Context(), t, src)
	}
	if err != nil {
		return err.Error()
	}
	return edges
}

// inFolder changes to a new directory with the given files.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
}

// fileAndStream returns content as two sources named g.
func fileAndStream(t *testing.T, content string, opts graphio.Options) []*graphio.Source {
	t.Helper()
	inFolder(t, map[string]string{"g": content})
	file, fileErr := graphio.Open(t.Context(), opts, "g")
	stream, streamErr := graphio.FromReader("g", strings.NewReader(content), opts)
	if err := errors.Join(fileErr, streamErr); err != nil {
		t.Fatal(err)
	}
	return []*graphio.Source{file, stream}
}

func gzipped(text string, level int) string {
	var b bytes.Buffer
	z, _ := gzip.NewWriterLevel(&b, level)
	z.Name = "g"
	z.Write([]byte(text))
	z.Close()
	return b.String()
}

func gz(text string) string { return gzipped(text, gzip.BestSpeed) }

// pathGraph returns the lines of a path of n edges.
func pathGraph(n int) string {
	var text []byte
	for v := range n {
		text = fmt.Appendf(text, "%d\t%d\n", v, v+1)
	}
	return string(text)
}

func TestEdgeLists(t *testing.T) {
	const mib = 1 << 20
	for _, c := range []struct{ name, content, want string }{
		{"empty", "", ""},
		{"only a mark", "\ufeff", ""},
		{"untidy", "\ufeff# c\r\n\r\n % c\n\t1 \t2 \r3\t4\t0.5 x\n0 0", "0-0 1-2 3-4"},
		{"32 bits", "4294967295 1\n1 4294967296\n", "1~4294967296 4294967295-1"},
		{"64 bits", "-9223372036854775808 18446744073709551615\n", "-9223372036854775808~18446744073709551615"},
		{"as written", "007 7\n1 +2\n", "007~7 1~+2"},
		{"one id", "1 2\r\n\r\n3\r\n4\r\n", "g:3: expected two ids, found one"},
		{"text", "1 2\r1 x\r", "1-2 1~x"},
		{"too large for an integer", "18446744073709551616 1", "18446744073709551616~1"},
		{"long id", "1 " + strings.Repeat("0", 4097), `g:1: the id "` + strings.Repeat("0", 32) + `"... is longer than 4096 bytes`},
		{"longest line", "1 2\n3 4" + strings.Repeat(" ", mib-3) + "\r\n5 6", "1-2 3-4 5-6"},
		{"too long a line", "1 2\n3 4" + strings.Repeat(" ", mib-2) + "\n5", "g:2: the line is longer than 1.0 MiB"},
		{"gzip", gz("\ufeff1 2\n"), "1-2"},
		{"gzip members", gz("1 2\n3") + gz("") + gz(" 4\n") + "\x00\x00", "1-2 3-4"},
		{"gzip twice", gz(gz("1 2")), "1-2"},
		{"gzip too often", gz(gz(gz(gz(gz("1 2"))))), "g: compressed more than 4 times over"},
		{"gzip and text", gz("1 2\n") + "3 4\n5 6\n7 8\n", "g: the gzip data is corrupt (gzip: invalid header)"},
		{"bad line in gzip", gz("1 2\n3\n"), "g:2: expected two ids, found one"},
		{"damage that makes a bad line", strings.Replace(gzipped(pathGraph(200000), gzip.NoCompression), "\n7\t", "\nx\t", 1),
			"g: the gzip data is corrupt (gzip: invalid checksum)"},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, src := range fileAndStream(t, c.content, graphio.Options{}) {
				if got := outcome(t, src, nil); got != c.want {
					t.Errorf("got %.200q, want %q", got, c.want)
				}
			}
		})
	}
}

func TestEveryCutOfGzip(t *testing.T) {
	first := gz(pathGraph(30))
	content := first + gzipped("100 200\n", gzip.NoCompression)
	for n := 2; n < len(content); n++ {
		if n == len(first) {
			continue // a whole file
		}
		for _, src := range fileAndStream(t, content[:n], graphio.Options{}) {
			if got := outcome(t, src, nil); !strings.HasPrefix(got, "g: the gzip data is cut short") {
				t.Fatalf("cut at %d: got %q", n, got)
			}
		}
	}
}

func TestErrorTypes(t *testing.T) {
	_, err := new(importer).read(t.Context(), t, fileAndStream(t, "1 2\n3\n", graphio.Options{})[0])
	if bad, ok := errors.AsType[*graphio.ParseError](err); !ok || bad.File != "g" || bad.Line != 2 || bad.Unwrap() == nil {
		t.Errorf("got %#v, want a ParseError at g:2", err)
	}
	for want, opts := range map[error]graphio.Options{
		fs.ErrNotExist:    {},
		graphio.ErrFormat: {Format: "doc"},
		extmem.ErrBudget:  {Budget: extmem.Budget{Memory: 1}},
	} {
		if _, err := graphio.Open(t.Context(), opts, "missing"); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	for _, opts := range []graphio.Options{{Columns: [2]string{"a"}}, {Header: graphio.HeaderNo + 1}} {
		if _, err := graphio.FromReader("g", strings.NewReader(""), opts); err == nil {
			t.Errorf("%+v was accepted", opts)
		}
	}
	full := errors.New("the disk is full")
	for _, src := range fileAndStream(t, pathGraph(200000), graphio.Options{}) {
		if _, err := (&importer{sinkErr: full}).read(t.Context(), t, src); err != full {
			t.Errorf("got %v, want the sink's error", err)
		}
	}
}

func TestPaths(t *testing.T) {
	deg, adj := string(raw.Bytes([]uint32{0, 1, 1, 1})), string(raw.Bytes([]uint32{1, 0}))
	inFolder(t, map[string]string{
		"a": "1 2", "b": "3 4", "bad\n": "5", "lone.adj": "5 6",
		"parts/0": "1 2", "parts/1": gz("3 4"), "parts/2": "", "parts/_SUCCESS": "x", "parts/.0.crc": "x",
		"hidden/.x": "", "nested/sub/0": "",
		"pair/x.deg": deg, "pair/x.adj": adj,
		"y": "7 8", "y.deg": deg, "y.adj": adj,
		"store/manifest.json": "{\n  \"format\": \"dmgt store\",\n", "store/graph.deg": deg, "store/graph.adj": adj,
	})
	for _, c := range []struct{ paths, format, want string }{
		{"a b", "", "1-2 3-4"},
		{"parts", "", "1-2 3-4"},
		{"a bad\n", "", `"bad\n":1: expected two ids`},
		{"", "", "no graph was named"},
		{"hidden", "", "hidden: the directory holds no part files"},
		{"nested", "", "nested/sub: a directory among part files"},
		{"store", "", "store is a store"},
		{"store/graph.deg", "", "store is a store"},
		{"pair", "", "pair pair/x"},
		{"pair/x", "", "pair pair/x"},
		{"pair/x.deg ./pair/x.adj", "", "pair pair/x"},
		{"pair a", "", "0-1"},
		{"y", "", "7-8"},
		{"y", "mgt", "pair y"},
		{"-", "mgt", "stdin: a .deg/.adj pair is two files"},
		{"lone.adj", "", "lone.deg: "},
		{"lone.adj", "edgelist", "5-6"},
	} {
		paths := strings.FieldsFunc(c.paths, func(r rune) bool { return r == ' ' })
		src, err := graphio.Open(t.Context(), graphio.Options{Format: c.format}, paths...)
		var got string
		if err == nil && feed.Unseal(src).Pair != "" {
			got = "pair " + feed.Unseal(src).Pair
		} else {
			got = outcome(t, src, err)
		}
		if !strings.HasPrefix(filepath.ToSlash(got), c.want) {
			t.Errorf("%q as %q: got %q, want %q", c.paths, c.format, got, c.want)
		}
	}
}

func TestBudgetsAndProgress(t *testing.T) {
	const edges = 60000
	text := "#" + strings.Repeat("x", 16<<10-1) + "\n" + pathGraph(edges)
	for _, content := range []string{text, gz(text)} {
		for _, c := range []struct {
			im   importer
			cap  extmem.Budget
			most int64
		}{
			{im: importer{memory: 256 << 10, taken: 148 << 10, sinks: 32}, most: 100 << 10},
			{im: importer{memory: 5 << 20, sinks: 16}, most: 5 << 20},
			{im: importer{memory: 64 << 20, sinks: 4}, cap: extmem.Budget{Memory: 256 << 10, Threads: 1}, most: 256 << 10},
		} {
			var own, imports extmem.Progress
			opts := graphio.Options{Budget: c.cap, Progress: func(p extmem.Progress) { own = p }}
			for i, src := range fileAndStream(t, content, opts) {
				im := c.im
				im.progress = func(p extmem.Progress) { imports = p }
				got, err := im.read(t.Context(), t, src)
				if n := strings.Count(got, "-"); err != nil || n != edges {
					t.Fatalf("got %d edges and error %v in %d bytes", n, err, c.most)
				}
				if used := im.usage.PeakMemory - im.taken; used > c.most || c.cap.Threads == 1 && im.busy != 1 {
					t.Errorf("used %d bytes of %d, and %d sinks", used, c.most, im.busy)
				}
				size := int64(len(content))
				want := extmem.Progress{Phase: "read", Unit: "bytes", Done: size, Total: []int64{size, 0}[i]}
				if own != want || imports != want || im.usage.BytesRead < size {
					t.Errorf("got %v, %v and %d bytes read, want %v", own, imports, im.usage.BytesRead, want)
				}
			}
		}
	}
}

func TestEstimate(t *testing.T) {
	const edges = 200000
	text := pathGraph(edges)
	for _, c := range []struct {
		content     string
		least, most int64
	}{
		{text, edges * 0.9, edges * 1.1},
		{gz(text), edges * 0.5, edges * 1.5},
		{strings.Repeat("# c\r\n\n", edges), 0, 0},
		{"1 2\r\n3 4\r\n", 2, 2},
	} {
		sources := fileAndStream(t, c.content, graphio.Options{})
		if file, stream := feed.Unseal(sources[0]).Edges, feed.Unseal(sources[1]).Edges; file < c.least || file > c.most || stream != 0 {
			t.Errorf("got %d and %d, want %d to %d and 0", file, stream, c.least, c.most)
		}
	}
}
