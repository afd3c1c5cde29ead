package binary_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
)

// pyarrowIDs spell the ids of each kind of fixture, as make.py chose them.
var pyarrowIDs = map[string]func(x int64) any{
	"small":    func(x int64) any { return x },
	"wide":     func(x int64) any { return (x - 50) * 1e15 },
	"unsigned": func(x int64) any { return math.MaxUint64 - uint64(x) },
	"text":     func(x int64) any { return fmt.Sprint("né ", x) },
}

// The files in testdata/pyarrow were written by pyarrow, as pandas' files are.
// make.py beside them has the options of each, and makes them again.
func TestParquetFromPyarrow(t *testing.T) {
	paths, err := filepath.Glob("testdata/pyarrow/*.parquet")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no fixtures: %v", err)
	}
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			file, err := os.ReadFile(path)
			must(t, err)
			got := formattest.Read(t, "g.parquet", file, graphio.Options{})
			if strings.Contains(name, "brotli") {
				if got.Err == nil || !strings.Contains(got.Err.Error(), "Brotli") {
					t.Errorf("got %v, want a refusal that names Brotli", got.Err)
				}
				return
			}
			kind, _, _ := strings.Cut(name, "-")
			id := pyarrowIDs[kind]
			var want [][2]string
			for i := range int64(300) {
				want = append(want, [2]string{fmt.Sprint(id(i / 7)), fmt.Sprint(id(i * i % 101))})
			}
			slices.SortFunc(want, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
			if got.Err != nil || !slices.Equal(got.Edges, want) {
				t.Errorf("got %.200s", got)
			}
		})
	}
}
