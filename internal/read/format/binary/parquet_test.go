package binary_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// parquetOf has an independent library write rows.
func parquetOf[T any](t testing.TB, rows []T, opts ...parquet.WriterOption) []byte {
	t.Helper()
	var file bytes.Buffer
	must(t, parquet.Write(&file, rows, opts...))
	return file.Bytes()
}

type edge[T any] struct {
	Source T `parquet:"source"`
	Target T `parquet:"target"`
}

// An idType is a type of column, and a way to draw a value with its printed form.
type idType struct {
	node      parquet.Node
	encodings []encoding.Encoding
	draw      func(x uint64) (any, any)
}

func idTypes() []idType {
	integers := []encoding.Encoding{&parquet.Plain, &parquet.RLEDictionary, &parquet.DeltaBinaryPacked, &parquet.ByteStreamSplit}
	floats := []encoding.Encoding{&parquet.Plain, &parquet.RLEDictionary, &parquet.ByteStreamSplit}
	texts := []encoding.Encoding{&parquet.Plain, &parquet.RLEDictionary, &parquet.DeltaLengthByteArray, &parquet.DeltaByteArray}
	fixed := []encoding.Encoding{&parquet.Plain, &parquet.RLEDictionary, &parquet.DeltaByteArray, &parquet.ByteStreamSplit}
	wide := func(high, low uint64) []byte {
		return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, high), low)
	}
	return []idType{
		{parquet.Int(32), integers, func(x uint64) (any, any) { return int32(x), int32(x) }},
		{parquet.Uint(32), integers, func(x uint64) (any, any) { return int32(x), uint32(x) }},
		{parquet.Int(64), integers, func(x uint64) (any, any) { return int64(x), int64(x) }},
		{parquet.Uint(64), integers, func(x uint64) (any, any) { return int64(x), x }},
		{parquet.Decimal(2, 18, parquet.Int64Type), integers, func(x uint64) (any, any) { return 100 * int64(int32(x)), int32(x) }},
		{parquet.Leaf(parquet.FloatType), floats, func(x uint64) (any, any) { return float32(int16(x)), int16(x) }},
		{parquet.Leaf(parquet.DoubleType), floats, func(x uint64) (any, any) { return float64(int64(x) >> 11), int64(x) >> 11 }},
		{parquet.String(), texts, func(x uint64) (any, any) { return fmt.Sprint("né ", x), fmt.Sprint("né ", x) }},
		{parquet.UUID(), fixed, func(x uint64) (any, any) {
			return [16]byte(wide(1, x)), fmt.Sprintf("00000000-0000-0001-%04x-%012x", x>>48, x&(1<<48-1))
		}},
		{parquet.Leaf(parquet.FixedLenByteArrayType(16)), fixed, func(x uint64) (any, any) { return [16]byte(wide(0, x)), fmt.Sprintf("0x%032x", x) }},
		{parquet.Decimal(1, 38, parquet.FixedLenByteArrayType(16)), fixed, func(x uint64) (any, any) {
			n := 10 * int64(int32(x))
			return [16]byte(wide(uint64(n>>63), uint64(n))), int32(x)
		}},
	}
}

// randomParquet varies all that a writer can choose, and returns the edges sorted.
func randomParquet(t testing.TB, random *rand.Rand, n int) (file []byte, want [][2]string) {
	group := parquet.Group{"weight": parquet.Leaf(parquet.BooleanType)}
	rows := make([]parquet.Row, n)
	want = make([][2]string, n)
	for side, name := range []string{"source", "target"} {
		types := idTypes()
		kind, level := types[random.IntN(len(types))], random.IntN(2)
		group[name] = parquet.Encoded(kind.node, kind.encodings[random.IntN(len(kind.encodings))])
		if level == 1 {
			group[name] = parquet.Optional(group[name])
		}
		var x uint64
		shift, run := []int{0, 33, 58}[random.IntN(3)], 1+20*random.IntN(2)
		for i := range rows {
			if random.IntN(run) == 0 {
				x = random.Uint64() >> shift
			}
			value, printed := kind.draw(x)
			rows[i], want[i][side] = append(rows[i], parquet.ValueOf(value).Level(0, level, side)), fmt.Sprint(printed)
		}
	}
	codecs := []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Lz4Raw}
	var out bytes.Buffer
	w := parquet.NewWriter(&out, parquet.NewSchema("edges", group), parquet.Compression(codecs[random.IntN(len(codecs))]),
		parquet.DataPageVersion(1+random.IntN(2)), parquet.PageBufferSize(256<<random.IntN(8)),
		parquet.MaxRowsPerRowGroup(int64(1+n/3+random.IntN(n+1))))
	for _, row := range rows {
		_, err := w.WriteRows([]parquet.Row{append(row, parquet.BooleanValue(true).Level(0, 0, 2))})
		must(t, err)
	}
	must(t, w.Close())
	slices.SortFunc(want, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	return out.Bytes(), want
}

func TestParquetOfAnyWriterSettings(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 1))
		file, want := randomParquet(t, random, random.IntN(3<<random.IntN(11)))
		got := formattest.Read(t, []string{"edges", "-"}[seed%8/7], file, graphio.Options{})
		if got.Err != nil || !slices.Equal(got.Edges, want) || len(got.Notes) > 0 {
			t.Fatalf("seed %d: %d edges of %d, notes %q, error %v", seed, len(got.Edges), len(want), got.Notes, got.Err)
		}
	}
}

func TestParquetColumns(t *testing.T) {
	type end struct {
		ID *int64 `parquet:"id"`
	}
	type row struct {
		Index int64             `parquet:"__index_level_0__"`
		Left  int64             `parquet:"left"`
		Right string            `parquet:"right"`
		Tags  map[string]string `parquet:"tags"`
		When  time.Time         `parquet:"when"`
		Via   *end              `parquet:"via"`
	}
	file := parquetOf(t, []row{{Index: 9, Left: 1, Right: "b", Tags: map[string]string{"k": "v"}, Via: &end{new(int64(5))}}})
	for columns, want := range map[[2]string]string{
		{}:                         "1-b",
		{"via.id", "left"}:         "5-1",
		{"__index_level_0__", "3"}: "9-b",
		{"left", "4"}:              "holds lists",
		{"left", "when"}:           `column "when" holds dates or times`,
	} {
		if got := formattest.Read(t, "g.parquet", file, graphio.Options{Columns: columns}); !strings.Contains(got.String(), want) {
			t.Errorf("columns %q: got %q, want %q", columns, got, want)
		}
	}
}

func TestParquetRefusals(t *testing.T) {
	sparse := make([]edge[*int64], 3000)
	for i := range sparse {
		sparse[i] = edge[*int64]{new(int64(i)), new(int64(1))}
	}
	sparse[1234].Target, sparse[2500].Source = nil, nil
	sound := parquetOf(t, []edge[string]{{"oak", "ash"}}, parquet.DataPageStatistics(false))
	for want, file := range map[string][]byte{
		`row 1235: column "target" is null`:    parquetOf(t, sparse, parquet.MaxRowsPerRowGroup(500)),
		`row 1235: column "target" is null, b`: parquetOf(t, sparse[:2000], parquet.DataPageVersion(1)),
		`row 2: column "source" holds 0.5`:     parquetOf(t, []edge[float64]{{1, 2}, {0.5, 1}}),
		`row 1: column "target" is NaN`:        parquetOf(t, []edge[float64]{{1, math.NaN()}}),
		"may have been rounded":                parquetOf(t, []edge[float32]{{1, 1 << 24}}),
		"row 2: an id is empty":                parquetOf(t, []edge[string]{{"a", "b"}, {"", "b"}}),
		"longer than 4096":                     parquetOf(t, []edge[string]{{"a", strings.Repeat("b", 5000)}}),
		"holds booleans":                       parquetOf(t, []edge[bool]{{}}),
		"Brotli":                               parquetOf(t, []edge[int64]{{1, 2}}, parquet.Compression(&parquet.Brotli)),
		"cut short":                            sound[:len(sound)-1],
		"a part of the file is missing":        slices.Concat(sound[:20], sound[len(sound)-20:]),
		"checksum":                             bytes.ReplaceAll(sound, []byte("oak"), []byte("elm")),
		"encrypted":                            slices.Concat([]byte("PARE"), sound[4:]),
	} {
		if got := formattest.Read(t, "g", file, graphio.Options{}); got.Err == nil || !strings.HasPrefix(got.String(), "g: ") || !strings.Contains(got.String(), want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestParquetPageBeyondTheBudget(t *testing.T) {
	file := parquetOf(t, make([]edge[int64], 100_000), parquet.PageBufferSize(4<<20), parquet.Compression(&parquet.Zstd))
	got := formattest.Read(t, "g", file, graphio.Options{Budget: extmem.Budget{Memory: 1 << 20}})
	if !errors.Is(got.Err, extmem.ErrBudget) {
		t.Errorf("got %d edges and %v", len(got.Edges), got.Err)
	}
}

func TestTextThatStartsLikeParquet(t *testing.T) {
	if got := formattest.Read(t, "genes", []byte("PAR1\tPAR2\nPAR2\tF2\n"), graphio.Options{Header: graphio.HeaderNo}); got.String() != "PAR1-PAR2 PAR2-F2" {
		t.Errorf("got %q", got)
	}
}

// withoutChecksums turns the checksum in each page header into a field that has no
// meaning, so that changes to a page reach the decoders.
func withoutChecksums(file []byte) []byte {
	for at := range file {
		end, fields := at, 0
		for ; fields < 4 && end < len(file) && file[end] == 0x15; fields++ {
			_, n := binary.Uvarint(file[end+1:])
			end += 1 + max(n, 0)
			if fields == 3 && n == 5 && end < len(file) && file[end]&15 == 12 && file[end]>>4 <= 4 {
				// A bool numbered 0, in the long form and padded, takes the same room.
				copy(file[end-6:], "\x01\x80\x80\x80\x80\x00")
				file[end] += 4 << 4
			}
		}
	}
	return file
}

func TestParquetWithChangedBytes(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 5))
		file, _ := randomParquet(t, random, 40)
		withoutChecksums(file)
		for range 20 {
			changed := slices.Clone(file)
			for range 1 + random.IntN(2) {
				changed[random.IntN(len(file))] ^= byte(1+random.IntN(255)) >> random.IntN(8)
			}
			formattest.Fuzz(t, "g.parquet", changed, graphio.Options{})
		}
	}
}

func FuzzParquet(f *testing.F) {
	for seed := range uint64(40) {
		file, want := randomParquet(f, rand.New(rand.NewPCG(seed, 2)), 10)
		if got := formattest.Read(f, "g", withoutChecksums(file), graphio.Options{}); !slices.Equal(got.Edges, want) {
			f.Fatalf("seed %d: got %q", seed, got)
		}
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) { formattest.Fuzz(t, "g.parquet", file, graphio.Options{}) })
}
