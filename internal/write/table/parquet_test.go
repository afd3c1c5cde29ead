package table

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

type triangleRow[T any] struct {
	U T `parquet:"u"`
	V T `parquet:"v"`
	W T `parquet:"w"`
}

var triangleColumns = []string{"u", "v", "w"}

// readParquet has an independent library read a file.
func readParquet[T any](t *testing.T, path string) ([]T, *parquet.File) {
	t.Helper()
	rows, err := parquet.ReadFile[T](path)
	must(t, err)
	data, err := os.ReadFile(path)
	must(t, err)
	f, err := parquet.OpenFile(strings.NewReader(string(data)), int64(len(data)))
	must(t, err)
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 1 {
		t.Errorf("left %v", left)
	}
	return rows, f
}

func TestParquetTypes(t *testing.T) {
	type row struct {
		ID    uint64  `parquet:"id"`
		Name  string  `parquet:"name"`
		Count int64   `parquet:"count"`
		Share float64 `parquet:"share"`
	}
	want := []row{{math.MaxUint64, "=1+1\t\"é\"\n", math.MinInt64, 1.0 / 3}, {0, strings.Repeat("long", maxRowBytes), 7, -1e300}, {1, "four", 0, 0}}
	got, f := readParquet[row](t, written(t, "t.Parquet", []string{"id", "name", "count", "share"}, Options{Header: true}, func(w *Writer) {
		rows := w.Rows()
		for _, r := range want {
			rows.Inline(ident.Unsigned, int64(r.ID))
			rows.Text([]byte(r.Name))
			rows.Int(r.Count)
			rows.Float(r.Share)
			must(t, rows.End())
		}
	}))
	var types []string
	for _, field := range f.Schema().Fields() {
		types = append(types, field.Type().String())
	}
	if !slices.Equal(got, want) || !slices.Equal(types, []string{"INT(64,false)", "STRING", "INT64", "DOUBLE"}) &&
		!slices.Equal(types, []string{"INT(64,false)", "STRING", "INT(64,true)", "DOUBLE"}) {
		t.Errorf("%d rows of the types %q", len(got), types)
	}
}

func TestParquetFromManyGoroutines(t *testing.T) {
	want := randomTriangles(7, 160_000, 1, anyID)
	rows, f := readParquet[triangleRow[int64]](t, written(t, "t.parquet", triangleColumns, Options{Threads: 16}, func(w *Writer) { addAtOnce(t, w, 16, want) }))
	var got [][3]int64
	for _, r := range rows {
		got = append(got, [3]int64{r.U, r.V, r.W})
	}
	for _, triangles := range [][][3]int64{got, want} {
		slices.SortFunc(triangles, func(a, b [3]int64) int { return slices.Compare(a[:], b[:]) })
	}
	if !slices.Equal(got, want) || len(f.RowGroups()) < 2 {
		t.Errorf("%d rows of %d, in %d groups", len(got), len(want), len(f.RowGroups()))
	}
}

func TestParquetFooterWaitsOnDisk(t *testing.T) {
	triangles := randomTriangles(8, 2000, 2, func(r *rand.Rand) int64 { return r.Int64N(1e5) })
	appendID := func(dst []byte, id int64) []byte { return strconv.AppendInt(dst, id, 36) }
	rows, f := readParquet[triangleRow[string]](t, written(t, "t.parquet", triangleColumns, Options{Threads: 1}, func(w *Writer) {
		rows := w.Rows()
		for one := range slices.Chunk(triangles, 1) {
			must(t, errors.Join(rows.AddTriangles(one, ident.Text, appendID), rows.Flush(), w.parquet.writeGroup()))
		}
		if w.parquet.spool == nil || len(w.parquet.footer) > heldFooterBytes {
			t.Errorf("%d bytes of the footer are held", len(w.parquet.footer))
		}
	}))
	if len(f.RowGroups()) != len(triangles) || !slices.EqualFunc(rows, triangles, func(r triangleRow[string], c [3]int64) bool {
		return r == triangleRow[string]{string(appendID(nil, c[0])), string(appendID(nil, c[1])), string(appendID(nil, c[2]))}
	}) {
		t.Errorf("%d rows in %d groups", len(rows), len(f.RowGroups()))
	}
}

func TestParquetWithoutRows(t *testing.T) {
	rows, f := readParquet[triangleRow[int64]](t, written(t, "t.parquet", triangleColumns, Options{}, func(*Writer) {}))
	if len(rows) != 0 || len(f.Schema().Fields()) != 3 {
		t.Errorf("%d rows of %v", len(rows), f.Schema())
	}
}

func TestParquetRefusesMixedCells(t *testing.T) {
	for _, flush := range []bool{false, true} {
		w, err := Create(t.Context(), filepath.Join(t.TempDir(), "t.parquet"), []string{"x"}, Options{})
		must(t, err)
		rows := w.Rows()
		rows.Int(1)
		must(t, rows.End())
		if flush {
			must(t, rows.Flush())
		}
		rows.Float(1)
		must(t, rows.End())
		if err := w.Commit(); !errors.Is(err, errCells) {
			t.Errorf("got %v", err)
		}
	}
}
