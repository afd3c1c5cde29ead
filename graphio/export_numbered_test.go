package graphio_test

import (
	"cmp"
	"compress/gzip"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
)

const matrixBanner = "%%MatrixMarket matrix coordinate pattern symmetric\n"

// naiveNumbered returns the Matrix Market and METIS files of edges, and the id map.
func naiveNumbered(edges [][2]string, compare func(a, b string) int) (mtx, metis, idMap string) {
	neighbours := map[string][]string{}
	for _, e := range edges {
		neighbours[e[0]] = append(neighbours[e[0]], e[1])
		neighbours[e[1]] = append(neighbours[e[1]], e[0])
	}
	ids, number := slices.SortedFunc(maps.Keys(neighbours), compare), map[string]int{}
	for i, id := range ids {
		number[id] = i + 1
	}
	var entries, lines, rows []string
	for _, id := range ids {
		var list []int
		for _, other := range neighbours[id] {
			if other != id {
				list = append(list, number[other])
			}
		}
		slices.Sort(list)
		list = slices.Compact(list)
		for _, v := range list {
			if v > number[id] {
				entries = append(entries, fmt.Sprintln(v, number[id]))
			}
		}
		lines, rows = append(lines, strings.Trim(fmt.Sprint(list), "[]")+"\n"), append(rows, fmt.Sprintf("%d\t%s\n", number[id], id))
	}
	return matrixBanner + fmt.Sprintln(len(ids), len(ids), len(entries)) + strings.Join(entries, ""),
		fmt.Sprintln(len(ids), len(entries)) + strings.Join(lines, ""), "number\tid\n" + strings.Join(rows, "")
}

func TestNumberedExportMatchesNaiveFiles(t *testing.T) {
	byValue := func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) }
	for _, c := range []struct {
		name     string
		vertices int // with 50,000, neither the ranks nor the hub's line fit the least budget
		keeps    bool
		id       func(v int) string
		compare  func(a, b string) int
	}{
		{"from one", 50000, true, func(v int) string { return strconv.Itoa(v + 1) }, byValue},
		{"from zero", 500, false, strconv.Itoa, byValue},
		{"one gap", 500, false, func(v int) string { return strconv.Itoa(v + 1 + v/250) }, byValue},
		{"text", 30000, false, func(v int) string { return fmt.Sprint("v", v, strings.Repeat("x", max(0, 4000-100*v))) }, strings.Compare},
	} {
		t.Run(c.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(3, uint64(c.vertices)))
			var edges [][2]string
			for v := range c.vertices {
				// The first, the last and every seventh vertex are isolated.
				edges = append(edges, [2]string{c.id(v), c.id(v)})
				if v%7 != 0 && v != c.vertices-1 {
					edges = append(edges, [2]string{c.id(v), c.id(100)}, [2]string{c.id(v), c.id(random.IntN(c.vertices/7)*7 + 1)})
				}
			}
			s := storeToExport(t, edges)
			mtx, metis, idMap := naiveNumbered(edges, c.compare)
			for name, text := range map[string]string{"g.mtx": mtx, "g.GRAPH": metis} {
				want := map[string]string{name: text}
				if !c.keeps {
					want[name+".ids.tsv"] = idMap
				}
				if files, notes := exportedFiles(t, s, name, ""); !maps.Equal(files, want) || (notes == "") != c.keeps {
					t.Errorf("%s differs, with the files %q and the notes %q", name, slices.Collect(maps.Keys(files)), notes)
				}
			}
		})
	}
}

func TestNumberedExportCompresses(t *testing.T) {
	var edges [][2]string
	for v := range 20000 {
		edges = append(edges, [2]string{"a", fmt.Sprint("b", v)})
	}
	s := storeToExport(t, edges)
	_, want, _ := naiveNumbered(edges, strings.Compare)
	for name, open := range map[string]func(io.Reader) (io.Reader, error){
		"g.metis.gz":  func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
		"g.metis.ZST": func(r io.Reader) (io.Reader, error) { return zstd.NewReader(r, zstd.WithDecoderConcurrency(1)) },
		"g.metis.lz4": func(r io.Reader) (io.Reader, error) { return lz4.NewReader(r), nil },
	} {
		dir := t.TempDir()
		if _, err := graphio.Export(t.Context(), s, filepath.Join(dir, name), graphio.ExportOptions{Budget: extmem.Budget{Memory: 2 << 20}}); err != nil {
			t.Fatal(err)
		}
		r, err := open(strings.NewReader(filesIn(t, dir)[name]))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(r); err != nil || string(got) != want {
			t.Errorf("%s differs: %v", name, err)
		}
	}
}
