package graphio_test

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/orient"
)

func storeToExport(t *testing.T, edges [][2]string) *binfmt.Store {
	t.Helper()
	s, _, err := orient.Import(t.Context(), graphio.FromEdges(func(yield func(u, v string) bool) {
		for _, e := range edges {
			if !yield(e[0], e[1]) {
				return
			}
		}
	}), "", orient.Options{Budget: extmem.Budget{Memory: 32 << 20, TempDirs: []string{t.TempDir()}}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

// filesIn returns the contents of all in dir, by name.
func filesIn(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		if err != nil {
			t.Fatal(err)
		}
		files[e.Name()] = string(data)
	}
	return files
}

// exportedFiles exports under several budgets, which must give the same files.
func exportedFiles(t *testing.T, s *binfmt.Store, name, format string) (files map[string]string, notes string) {
	t.Helper()
	for _, b := range []extmem.Budget{{Memory: extmem.MinMemory, Threads: 1}, {Memory: 1 << 20, Threads: 16}, {Memory: 64 << 20, Threads: 3}} {
		dir := t.TempDir()
		notes = ""
		usage, err := graphio.Export(t.Context(), s, filepath.Join(dir, name), graphio.ExportOptions{
			Budget: b, Format: format, Note: func(note string) { notes += note + "\n" },
		})
		if err != nil || usage.PeakMemory > b.Memory {
			t.Fatalf("%s in %+v: %v, with a peak of %d", format, b, err, usage.PeakMemory)
		}
		got := filesIn(t, dir)
		if files != nil && !maps.Equal(got, files) {
			t.Fatalf("%s differs in %+v", format, b)
		}
		files = got
	}
	return files, notes
}

// naivePair returns the .deg and .adj of edges, which may repeat or be loops.
func naivePair(edges [][2]string, number map[string]int, oriented bool) (deg, adj []byte) {
	lists, records := map[int][]int{}, 0
	for _, e := range edges {
		u, v := number[e[0]], number[e[1]]
		if u != v && !slices.Contains(lists[u], v) {
			lists[u], lists[v] = append(lists[u], v), append(lists[v], u)
		}
		if u != v || !oriented {
			records = max(records, u+1, v+1)
		}
	}
	for u := range records {
		before := len(adj)
		for _, v := range slices.Sorted(slices.Values(lists[u])) {
			if !oriented || cmp.Or(len(lists[u])-len(lists[v]), u-v) < 0 {
				adj = binary.LittleEndian.AppendUint32(adj, uint32(v))
			}
		}
		deg = binary.LittleEndian.AppendUint64(deg, uint64(u)|uint64(len(adj)-before)/4<<32)
	}
	return deg, adj
}

func TestExportMatchesNaiveFiles(t *testing.T) {
	const vertices = 3000
	for _, c := range []struct {
		name  string
		edges int
		keeps bool
		id    func(v int) string
	}{
		{"dense", 20000, true, strconv.Itoa},
		{"gaps", 5000, true, func(v int) string { return fmt.Sprint(7*v + 100) }},
		{"no edges", 0, true, strconv.Itoa},
		{"sparse", 5000, false, func(v int) string { return fmt.Sprint(v << 20) }},
		{"negative", 5000, false, func(v int) string { return fmt.Sprint(v - 5) }},
		{"unsigned", 5000, false, func(v int) string { return fmt.Sprint(math.MaxUint64 - uint64(v)) }},
		{"wide", 5000, false, func(v int) string {
			return []string{fmt.Sprint(-v), fmt.Sprint(math.MaxUint64 - uint64(v))}[v%2]
		}},
		{"text with long hubs", 5000, false, func(v int) string { return fmt.Sprint("v ", v, strings.Repeat("x", max(0, 4000-100*v))) }},
	} {
		t.Run(c.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(7, uint64(c.edges)))
			edges := [][2]string{{c.id(vertices + 9), c.id(vertices + 9)}}
			for range c.edges {
				edges = append(edges, [2]string{c.id(random.IntN(1 + random.IntN(vertices))), c.id(random.IntN(vertices))})
			}
			s := storeToExport(t, edges)

			var want, got []string
			for _, e := range edges {
				if e[0] != e[1] {
					want = append(want, min(e[0], e[1])+"\t"+max(e[0], e[1]))
				}
			}
			files, notes := exportedFiles(t, s, "g.txt", "")
			for line := range strings.Lines(files["g.txt"]) {
				u, v, _ := strings.Cut(line[:len(line)-1], "\t")
				got = append(got, min(u, v)+"\t"+max(u, v))
			}
			slices.Sort(got)
			slices.Sort(want)
			if !slices.Equal(got, slices.Compact(want)) || !strings.Contains(notes, "isolated") {
				t.Errorf("the edge list differs, or these notes miss the isolated vertex: %q", notes)
			}

			for format, name := range map[string]string{"": "g.adj", "mgt-oriented": "g"} {
				files, notes := exportedFiles(t, s, name, format)
				idMap, renumbered := strings.CutPrefix(files["g.ids.tsv"], "number\tid\n")
				if renumbered == c.keeps || renumbered != strings.Contains(notes, "g.ids.tsv") {
					t.Fatalf("renumbered: %v, with the notes %q", renumbered, notes)
				}
				number := map[string]int{}
				for line := range strings.Lines(idMap) {
					n, id, _ := strings.Cut(line[:len(line)-1], "\t")
					number[id], _ = strconv.Atoi(n)
				}
				for v := 0; c.keeps && v < vertices+10; v++ {
					number[c.id(v)], _ = strconv.Atoi(c.id(v))
				}
				if deg, adj := naivePair(edges, number, format != ""); files["g.deg"] != string(deg) || files["g.adj"] != string(adj) {
					t.Errorf("the pair of format %q differs", format)
				}
			}
		})
	}
}

func TestExportEmptyGraph(t *testing.T) {
	headers := map[string]string{"mtx": matrixBanner + "0 0 0\n", "metis": "0 0\n"}
	for _, format := range graphio.ExportFormats() {
		files, notes := exportedFiles(t, storeToExport(t, nil), "g", format)
		if len(files) == 0 || notes+strings.Join(slices.Collect(maps.Values(files)), "") != headers[format] {
			t.Errorf("%s: files %q, notes %q", format, files, notes)
		}
	}
}

func TestExportTouchesOnlyItsOwnIDMap(t *testing.T) {
	named, numbered := storeToExport(t, [][2]string{{"a", "b"}}), storeToExport(t, [][2]string{{"0", "1"}})
	dir := t.TempDir()
	export := func(s *binfmt.Store) error {
		_, err := graphio.Export(t.Context(), s, filepath.Join(dir, "g.deg"), graphio.ExportOptions{})
		return err
	}
	for _, s := range []*binfmt.Store{named, named, numbered} {
		if err := export(s); err != nil || (len(filesIn(t, dir)) == 3) != (s == named) {
			t.Fatalf("%v, with %q", err, filesIn(t, dir))
		}
	}
	if err := os.WriteFile(filepath.Join(dir, "g.ids.tsv"), []byte("mine"), 0o666); err != nil {
		t.Fatal(err)
	}
	if kept, clash := export(numbered), export(named); kept != nil || clash == nil || filesIn(t, dir)["g.ids.tsv"] != "mine" {
		t.Errorf("got %v and %v, with %q", kept, clash, filesIn(t, dir))
	}
}

func TestExportRefusals(t *testing.T) {
	s, dir := storeToExport(t, [][2]string{{"0", "1"}}), t.TempDir()
	for name, format := range map[string]string{
		"g.xz": "mtx", "g.metis.gz.gz": "", "g.parquet": "metis", "g.txt.xz": "edgelist", "g.deg.gz": "", "g.txt": "gml",
	} {
		if _, err := graphio.Export(t.Context(), s, filepath.Join(dir, name), graphio.ExportOptions{Format: format}); !errors.Is(err, graphio.ErrFormat) {
			t.Errorf("%s as %q: got %v", name, format, err)
		}
	}
	small := graphio.ExportOptions{Budget: extmem.Budget{Memory: extmem.MinMemory}}
	_, err := graphio.Export(t.Context(), s, filepath.Join(dir, "g.zst"), small)
	short, ok := errors.AsType[*extmem.BudgetError](err)
	if !ok || len(filesIn(t, dir)) > 0 {
		t.Fatalf("got %v, with %q", err, filesIn(t, dir))
	}
	for _, small.Budget.Memory = range []int64{short.Need, 2 << 20} {
		if _, err := graphio.Export(t.Context(), s, filepath.Join(dir, "g.zst"), small); err != nil {
			t.Error(err)
		}
	}

	inside := filepath.Join(dir, "store")
	kept, _, err := orient.Import(t.Context(), graphio.FromEdges(maps.All(map[int]int{1: 2})), inside, orient.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer kept.Close()
	before := filesIn(t, inside)
	if _, err := graphio.Export(t.Context(), s, filepath.Join(inside, "graph.adj"), small); err == nil || !maps.Equal(before, filesIn(t, inside)) {
		t.Errorf("exporting over a store's files: %v", err)
	}
}

func TestFailedExportKeepsOldFiles(t *testing.T) {
	old := storeToExport(t, [][2]string{{"a", "b"}})
	stores := []*binfmt.Store{storeToExport(t, [][2]string{{"x", "y"}, {"y", "z"}}), storeToExport(t, [][2]string{{"1", "2"}})}
	for _, name := range []string{"g.csv.gz", "g.deg", "g.mtx", "g.graph.zst"} {
		for i := range 2 * len(stores) {
			s, cause := stores[i/2], []error{syscall.ENOSPC, context.Canceled}[i%2]
			dir := t.TempDir()
			path := filepath.Join(dir, name)
			if _, err := graphio.Export(t.Context(), old, path, graphio.ExportOptions{}); err != nil {
				t.Fatal(err)
			}
			before := filesIn(t, dir)
			for step := int64(1); ; step++ {
				ctx, cancel := context.WithCancel(t.Context())
				fsys, tripped := vfstest.Nth(step, func() error {
					if cause == context.Canceled {
						cancel()
						return nil
					}
					return cause
				}, vfstest.Changes...)
				_, err := graphio.Export(settings.WithFS(ctx, fsys), s, path, graphio.ExportOptions{})
				cancel()
				if unchanged := maps.Equal(before, filesIn(t, dir)); unchanged != (err != nil) {
					t.Fatalf("%s, step %d: %v, with %q", name, step, err, filesIn(t, dir))
				}
				if err == nil {
					if cause != context.Canceled && tripped() {
						t.Errorf("%s: the failure of step %d was lost", name, step)
					}
					break
				}
				if !errors.Is(err, cause) || cause != context.Canceled && !strings.Contains(err.Error(), dir) {
					t.Errorf("%s, step %d: %v", name, step, err)
				}
			}
		}
	}
}
