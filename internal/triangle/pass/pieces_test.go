package pass_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

func pieceOf(first, end int64, data []byte) pass.Piece {
	return pass.Piece{First: first, End: end, Open: func() (io.ReadCloser, error) {
		return io.NopCloser(iotest.HalfReader(bytes.NewReader(data))), nil
	}}
}

// cut returns a random piece of the graph, and the lists that it holds.
func (g *graph) cut(r *rand.Rand, numbered, prefixes bool) (pass.Piece, [][]uint32) {
	n := g.Shape().Vertices
	first := pick(r, 0, 0, r.Int64N(n/8+1))
	end := pick(r, n, n, n-r.Int64N(n/2+1))
	share := pick(r, 1, 1, r.Float64())
	var words []uint32
	lists := make([][]uint32, n)
	for v := first; v < end; v++ {
		if r.Float64() >= share {
			continue
		}
		lists[v] = g.lists[v]
		if prefixes && r.IntN(3) == 0 {
			lists[v] = lists[v][:r.IntN(len(lists[v])+1)]
		}
		words = append(words, uint32(v), uint32(len(lists[v])))
		if numbered {
			words = append(words, uint32(g.starts[v]), 0)
		}
		words = append(words, lists[v]...)
	}
	return pieceOf(first, end, raw.Bytes(words)), lists
}

func TestPiecesMatchANaivePass(t *testing.T) {
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g := randomGraph(t, r)
		ps := &pass.Pieces{Shape: g.Shape(), Numbered: r.IntN(3) > 0}
		mustRun(t, extmem.Budget{}, func(j *job.Job) (err error) {
			ps.Hubs, ps.HubEnds, err = pass.CountHubs(j, g.Store)
			return err
		})
		var pivots, cones [][]uint32
		ps.Pivots, pivots = g.cut(r, ps.Numbered, false)
		ps.Cones, cones = g.cut(r, ps.Numbered, true)
		g.check(t, r, nil, pass.Options{Pieces: ps}, func() extmem.Budget { return graphtest.Budget(t, r) }, g.naive(cones, pivots, g.all()))
	})
}

// The largest numbers must survive as keys, and gaps must not take memory.
func TestPiecesOfAHugeGraph(t *testing.T) {
	const u, v, w, edge = store.MaxVertices - 1, 1 << 31, 7, 1 << 40
	data := raw.Bytes([]uint32{9, 1, 0, 0, 8, v, 1, 5, edge >> 32, w, u, 2, 6, edge >> 32, w, v})
	ps := &pass.Pieces{Shape: store.Shape{Vertices: u + 1, Edges: edge + 8, MaxList: 2}, Numbered: true}
	ps.Pivots, ps.Cones = pieceOf(0, u+1, data), pieceOf(0, u+1, data)
	for unit, want := range [][]uint64{pass.Vertices: {w, v, u}, pass.Edges: {edge + 5, edge + 6, edge + 7}} {
		var got []uint64
		mustRun(t, extmem.Budget{Memory: extmem.MinMemory, Threads: 1}, func(j *job.Job) error {
			_, err := pass.Credits(j, nil, pass.Options{Pieces: ps}, pass.Unit(unit), func(_ int, keys []uint64, _ []uint32) error {
				got = append(got, keys...)
				return nil
			})
			return err
		})
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("credited %v, want %v", got, want)
		}
	}
}

func TestBadPiecesAreErrors(t *testing.T) {
	words := func(w ...uint32) pass.Piece { return pieceOf(1, 5, raw.Bytes(w)) }
	good := words(1, 1, 0, 0, 0, 2, 2, 1, 0, 0, 1)
	count := func(pivots, cones pass.Piece) error {
		ps := &pass.Pieces{Shape: store.Shape{Vertices: 6, Edges: 9, MaxList: 3}, Numbered: true, Pivots: pivots, Cones: cones}
		return inJob(t.Context(), t, extmem.Budget{}, func(j *job.Job) error {
			_, err := pass.Count(j, nil, pass.Options{Pieces: ps})
			return err
		})
	}
	if err := count(good, good); err != nil {
		t.Fatal(err)
	}
	for name, bad := range map[string]pass.Piece{
		"a vertex twice":        words(2, 0, 0, 0, 2, 0, 0, 0),
		"a vertex too low":      words(0, 0, 0, 0),
		"a vertex too high":     words(5, 0, 0, 0),
		"a long list":           words(4, 4, 0, 0, 0, 1, 2, 3),
		"a huge length":         words(4, 1<<32-1, 0, 0),
		"a list out of order":   words(4, 2, 0, 0, 1, 1),
		"an entry too high":     words(4, 1, 0, 0, 4),
		"an edge too high":      words(4, 2, 8, 0, 0, 1),
		"a negative edge":       words(4, 1, 1<<32-1, 1<<32-1, 0),
		"a list cut short":      words(4, 2, 0, 0, 1),
		"a header cut short":    words(4),
		"a word cut short":      pieceOf(1, 5, []byte{4, 0}),
		"a range past the last": pieceOf(1, 7, nil),
	} {
		for _, err := range []error{count(bad, good), count(good, bad)} {
			if !errors.Is(err, pass.ErrBadPiece) {
				t.Errorf("%s gave %v", name, err)
			}
		}
	}
	lost := pass.Piece{End: 5, Open: func() (io.ReadCloser, error) { return io.NopCloser(iotest.ErrReader(io.ErrUnexpectedEOF)), nil }}
	for _, err := range []error{count(lost, good), count(good, lost)} {
		if !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("a stream that broke off gave %v", err)
		}
	}
}

func TestPiecesRefuseWhatTheyCannotTell(t *testing.T) {
	ps := &pass.Pieces{Pivots: pieceOf(0, 0, nil), Cones: pieceOf(0, 0, nil)}
	mustRun(t, extmem.Budget{}, func(j *job.Job) error {
		_, ranged := pass.Count(j, nil, pass.Options{Pieces: ps, Pivots: &pass.Range{}})
		_, unnumbered := pass.Credits(j, nil, pass.Options{Pieces: ps}, pass.Edges, nil)
		if ranged == nil || unnumbered == nil {
			t.Errorf("a range gave %v, and edges without numbers %v", ranged, unnumbered)
		}
		_, err := pass.Count(j, nil, pass.Options{Pieces: ps})
		return err
	})
}

func TestTheBudgetThatAnErrorNamesWorks(t *testing.T) {
	for _, longest := range []int64{30000, 100000, 1000000} {
		ps := &pass.Pieces{Shape: store.Shape{Vertices: 1 << 30, Edges: 1 << 40, MaxList: longest}, Hubs: 1 << 16, Numbered: true}
		ps.Pivots, ps.Cones = pieceOf(0, 1<<30, nil), pieceOf(0, 1<<30, nil)
		for _, unit := range []pass.Unit{pass.Vertices, pass.Edges} {
			credit := func(j *job.Job) error {
				_, err := pass.Credits(j, nil, pass.Options{Pieces: ps}, unit, nil)
				return err
			}
			short, ok := errors.AsType[*extmem.BudgetError](inJob(t.Context(), t, extmem.Budget{Memory: extmem.MinMemory}, credit))
			if !ok {
				t.Fatalf("lists of %d fit in the least budget", longest)
			}
			mustRun(t, extmem.Budget{Memory: short.Need}, credit)
		}
	}
}
