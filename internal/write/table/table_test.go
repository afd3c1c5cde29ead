package table

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// written returns the path of a committed table that fill has filled.
func written(t *testing.T, name string, columns []string, opts Options, fill func(*Writer)) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	w, err := Create(t.Context(), path, columns, opts)
	must(t, err)
	fill(w)
	must(t, w.Commit())
	return path
}

func unpacked(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	var r io.Reader = bytes.NewReader(data)
	switch strings.ToLower(filepath.Ext(path)) {
	case ".gz":
		r, err = gzip.NewReader(r)
		must(t, err)
	case ".zst":
		z, err := zstd.NewReader(r)
		must(t, err)
		defer z.Close()
		r = z
	case ".lz4":
		r = lz4.NewReader(r)
	default:
		return string(data)
	}
	if len(data) == 0 {
		t.Fatalf("%s has no frame", path)
	}
	text, err := io.ReadAll(r)
	must(t, err)
	return string(text)
}

func TestTextCells(t *testing.T) {
	for _, c := range []struct{ id, tsv, csv string }{
		{"oak", "oak", "oak"},
		{"Ash; A.", "Ash; A.", `"Ash; A."`},
		{"a,b", "a,b", `"a,b"`},
		{"a b", "a b", "a b"},
		{"a\tb", "\"a\tb\"", "\"a\tb\""},
		{"a\r\nb", "\"a\r\nb\"", "\"a\r\nb\""},
		{`5" disk`, `"5"" disk"`, `"5"" disk"`},
		{" a", `" a"`, `" a"`},
		{"a ", `"a "`, `"a "`},
		{"#a", `"#a"`, `"#a"`},
		{"%a", `"%a"`, `"%a"`},
		{"\ufeffa", "\"\ufeffa\"", "\"\ufeffa\""},
		{"", `""`, `""`},
		{"=1+1", "=1+1", "'=1+1"},
		{"@a,b", "@a,b", `"'@a,b"`},
		{"-1+1", "-1+1", "'-1+1"},
		{"-", "-", "'-"},
		{"\ta", "\"\ta\"", "\"'\ta\""},
		{"-5", "-5", "-5"},
		{"+1.5", "+1.5", "+1.5"},
		{"'-5", "'-5", "''-5"},
		{"''=a", "''=a", "'''=a"},
		{"'tis", "'tis", "'tis"},
	} {
		for name, want := range map[string]string{"t.tsv": c.tsv, "t.CSV": c.csv} {
			l := layoutOf(name)
			if got := string(quoting.Append(nil, []byte(c.id), l.separator)); got != want {
				t.Errorf("%q in %s is %q, want %q", c.id, name, got, want)
			}
		}
	}
}

func TestTextReadsBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const alphabet = "''\"\t\n ,;#%=+-@.1a"
	ids := make([]string, 30000)
	for i := range ids {
		id := make([]byte, 1+random.IntN(5))
		if i%5000 == 0 {
			id = make([]byte, 3*maxRowBytes/2)
		}
		for k := range id {
			id[k] = alphabet[random.IntN(len(alphabet))]
		}
		ids[i] = string(id)
	}
	for name, separator := range map[string]rune{"t.csv": ',', "t.txt": '\t'} {
		path := written(t, name, nil, Options{Ordered: true, Threads: 3}, func(w *Writer) {
			rows := w.Rows()
			for pair := range slices.Chunk(ids, 2) {
				rows.Text([]byte(pair[0]))
				rows.Text([]byte(pair[1]))
				must(t, rows.End())
			}
		})
		r := csv.NewReader(strings.NewReader(unpacked(t, path)))
		r.Comma, r.Comment = separator, '#'
		records, err := r.ReadAll()
		must(t, err)
		got := slices.Concat(records...)
		for i, cell := range got {
			if separator == ',' {
				if _, err := strconv.ParseFloat(cell, 64); err != nil && strings.ContainsAny(cell[:1], "=+-@\t\r") {
					t.Fatalf("%q is a formula", cell)
				}
				got[i] = string(quoting.Unguard([]byte(cell)))
			}
		}
		if !slices.Equal(got, ids) {
			t.Errorf("%s reads back changed", name)
		}
	}
}

func TestNumbers(t *testing.T) {
	var out strings.Builder
	w := New(&out, []string{"a", "b c"}, Options{Header: true})
	rows := w.Rows()
	rows.Int(math.MinInt64)
	rows.Inline(ident.Unsigned, -1)
	must(t, rows.End())
	for _, x := range []float64{0, 1, 1.0 / 3, 1e6, 1e-9, -math.MaxFloat64} {
		rows.Float(x)
	}
	must(t, rows.End())
	must(t, w.Commit())
	want := "a\tb c\n-9223372036854775808\t18446744073709551615\n0\t1\t0.3333333333333333\t1000000\t1e-09\t-1.7976931348623157e+308\n"
	if out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestRepeatedFloatsReadBack(t *testing.T) {
	var out strings.Builder
	w := New(&out, []string{"x"}, Options{})
	rows, random := w.Rows(), rand.New(rand.NewPCG(1, 2))
	want := make([]float64, 20000)
	for i := range want {
		want[i] = -float64(random.IntN(40)) / float64(1+random.IntN(40)) / 1e4
		rows.Float(want[i])
		must(t, rows.End())
	}
	must(t, w.Commit())
	cells := strings.Fields(out.String())
	for i, x := range want {
		if got, err := strconv.ParseFloat(cells[i], 64); err != nil || math.Float64bits(got) != math.Float64bits(x) {
			t.Fatalf("row %d: %v was printed as %s", i, x, cells[i])
		}
	}
}

// randomTriangles returns runs of about the given length that share two ids.
func randomTriangles(seed uint64, n, run int, id func(*rand.Rand) int64) [][3]int64 {
	random := rand.New(rand.NewPCG(seed, 2))
	triangles := make([][3]int64, n)
	var t [3]int64
	for i := range triangles {
		if random.IntN(8*run) == 0 {
			t[0] = id(random)
		}
		if random.IntN(run) == 0 {
			t[1] = id(random)
		}
		t[2] = id(random)
		triangles[i] = t
	}
	return triangles
}

func anyID(r *rand.Rand) int64       { return int64(r.Uint64()) >> r.IntN(64) }
func sevenDigits(r *rand.Rand) int64 { return r.Int64N(2 << 20) }

func TestTrianglesAndEdges(t *testing.T) {
	triangles := randomTriangles(1, 10000, 3, anyID)
	triangles = append(triangles, randomTriangles(1, 10000, 3, func(r *rand.Rand) int64 { return r.Int64N(1.1e8) >> r.IntN(28) })...)
	triangles = append(triangles, [3]int64{0, 1e4, 1e8 - 1}, [3]int64{0, 1e4, 1e8})
	for kind, show := range map[ident.Kind]func(int64) string{
		ident.Signed:   func(id int64) string { return fmt.Sprint(id) },
		ident.Unsigned: func(id int64) string { return fmt.Sprint(uint64(id)) },
		ident.Text:     func(id int64) string { return fmt.Sprintf(`"#%d"`, id) },
	} {
		appendID := func(dst []byte, id int64) []byte { return fmt.Appendf(dst, "#%d", id) }
		var got, want strings.Builder
		w := New(&got, nil, Options{})
		rows := w.Rows()
		for batch := range slices.Chunk(triangles, 777) {
			var us, vs []int64
			for _, c := range batch {
				fmt.Fprintf(&want, "%s\t%s\t%s\n", show(c[0]), show(c[1]), show(c[2]))
				us, vs = append(us, c[1]), append(vs, c[2])
			}
			for i := range us {
				fmt.Fprintf(&want, "%s\t%s\n", show(us[i]), show(vs[i]))
			}
			must(t, rows.AddTriangles(batch, kind, appendID))
			must(t, rows.AddEdges(us, vs, kind, appendID))
		}
		must(t, w.Commit())
		if got.String() != want.String() {
			t.Errorf("rows of %s ids differ", kind)
		}
	}
}

var everyCodec = []string{"t.tsv", "t.tsv.gz", "t.ZST", "t.lz4"}

func addAtOnce(t *testing.T, w *Writer, threads int, triangles [][3]int64) {
	var group sync.WaitGroup
	for part := range slices.Chunk(triangles, len(triangles)/threads) {
		group.Go(func() {
			if err := w.Rows().AddTriangles(part, ident.Signed, nil); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
}

func TestGoroutinesWriteWholeRows(t *testing.T) {
	triangles := randomTriangles(2, 40000, 2, anyID)
	var want []string
	for _, c := range triangles {
		want = append(want, fmt.Sprintf("%d\t%d\t%d\n", c[0], c[1], c[2]))
	}
	slices.Sort(want)
	for _, name := range everyCodec {
		path := written(t, name, []string{"u", "v", "w"}, Options{Header: true, Threads: 8}, func(w *Writer) { addAtOnce(t, w, 8, triangles) })
		body, ok := strings.CutPrefix(unpacked(t, path), "u\tv\tw\n")
		if !ok || !slices.Equal(slices.Sorted(strings.Lines(body)), want) {
			t.Errorf("%s: header first: %v; or the rows differ", name, ok)
		}
	}
}

func TestOrderedBytesIgnoreThreads(t *testing.T) {
	triangles := randomTriangles(3, 30000, 2, anyID)
	for _, name := range append(everyCodec, "t.parquet") {
		var want []byte
		for _, threads := range []int{1, 2, 100} {
			got, err := os.ReadFile(written(t, name, []string{"u", "v", "w"}, Options{Header: true, Ordered: true, Threads: threads}, func(w *Writer) {
				addAtOnce(t, w, 1, triangles)
			}))
			must(t, err)
			if want == nil {
				want = got
			} else if !bytes.Equal(got, want) {
				t.Errorf("%s differs with %d threads", name, threads)
			}
		}
	}
}

func TestNoRows(t *testing.T) {
	for _, name := range everyCodec {
		for header, want := range map[bool]string{false: "", true: "u\tv\n"} {
			path := written(t, name, []string{"u", "v"}, Options{Header: header, Ordered: true, Threads: 2}, func(*Writer) {})
			if got := unpacked(t, path); got != want {
				t.Errorf("%s holds %q, want %q", name, got, want)
			}
		}
	}
	var out strings.Builder
	New(&out, []string{"u"}, Options{Header: true}).Abort()
	if out.Len() > 0 {
		t.Errorf("an aborted table printed %q", out.String())
	}
}

func TestMemoryCoversTheHeap(t *testing.T) {
	// A codec that pooled its buffers would leave spare ones on each processor.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(16))
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	triangles := randomTriangles(4, 64000, 1, anyID)
	for _, name := range append(everyCodec, "t.parquet") {
		for _, opts := range []Options{{Threads: 1}, {Threads: 16}, {Threads: 2, Ordered: true}} {
			before := heap()
			written(t, name, []string{"u", "v", "w"}, opts, func(w *Writer) {
				addAtOnce(t, w, map[bool]int{false: opts.Threads, true: 1}[opts.Ordered], triangles)
				w.wait()
				held, told := heap()-before, Memory(name, opts.Threads)
				if held > told+32<<10 || told > 5<<20 {
					t.Errorf("%s, %+v: holds %d bytes, and Memory says %d", name, opts, held, told)
				}
			})
		}
	}
}

func TestOtherFormatsAreRefused(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"t.Parquet.gz", "t.csv.bz2", "t.XZ", "t.zip", "t.gz.zst"} {
		if _, err := Create(t.Context(), filepath.Join(dir, name), nil, Options{}); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

type brokenPipe struct{}

func (brokenPipe) Write([]byte) (int, error) { return 0, syscall.EPIPE }

func TestWriteErrorStays(t *testing.T) {
	for _, ordered := range []bool{false, true} {
		w := New(brokenPipe{}, nil, Options{Ordered: ordered, Threads: 2})
		rows := w.Rows()
		first := rows.AddTriangles(randomTriangles(5, 50000, 1, anyID), ident.Signed, nil)
		rows.Int(1)
		for _, err := range []error{first, rows.End(), w.Commit()} {
			if !errors.Is(err, syscall.EPIPE) {
				t.Errorf("ordered %v: got %v", ordered, err)
			}
		}
	}
}

func BenchmarkTriangles(b *testing.B) {
	for _, name := range everyCodec {
		for _, run := range []int{1, 8} {
			b.Run(fmt.Sprintf("%s/run=%d", name, run), func(b *testing.B) {
				triangles := randomTriangles(6, 1<<17, run, sevenDigits)
				rows := newWriter(io.Discard, layoutOf(name), nil, Options{Threads: 1}).Rows()
				for b.Loop() {
					must(b, rows.AddTriangles(triangles, ident.Signed, nil))
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(triangles)), "ns/triangle")
			})
		}
	}
}
