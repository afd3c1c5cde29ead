package search

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

func TestChangedFileIsNamed(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "store")
	s, _ := graphtest.Import(t, cliques(rand.New(rand.NewPCG(1, 0)), 10).Source(strconv.Itoa), dir, extmem.Budget{})
	ask(t, Find, s, "0", 3, extmem.Budget{})
	paths, err := fs.Glob(os.DirFS(dir), "derived/truss-*/*")
	if err != nil || len(paths) == 0 {
		t.Fatalf("the index is %v, %v", paths, err)
	}
	for _, name := range paths {
		path := filepath.Join(dir, name)
		good, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		flipped := slices.Clone(good)
		flipped[len(good)/2] ^= 1
		for _, bad := range [][]byte{flipped, good[1:]} {
			if err := os.WriteFile(path, bad, 0o666); err != nil {
				t.Fatal(err)
			}
			s, err := binfmt.Open(t.Context(), dir, binfmt.Options{})
			if err != nil {
				t.Fatal(err)
			}
			_, err = Find(t.Context(), s, "0", 3, Options{}, func(Row) error { return nil })
			if !errors.Is(err, binfmt.ErrDamaged) || !strings.Contains(err.Error(), filepath.Base(path)) {
				t.Errorf("changing %s gave %v", name, err)
			}
			s.Close()
		}
		if err := os.WriteFile(path, good, 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

// FuzzIndex changes words of an index before it gets its checksums, so that only
// the reader's own checks stand between them and a panic or an endless loop. An
// edit is a file, a place and a word.
func FuzzIndex(f *testing.F) {
	g := cliques(rand.New(rand.NewPCG(1, 0)), 12)
	name := graphtest.Namings[6]
	_, ids := g.Printed(name)
	arrays, most := indexBytes(f, g, name)
	for file := range byte(len(arrays)) {
		for _, word := range []string{"\x07\x00\x00\x00", "\xfe\xff\xff\xff"} {
			var edits []byte
			for place := range byte(64) {
				edits = append(append(edits, file, place), word...)
			}
			f.Add(edits, most)
		}
	}
	f.Add([]byte{}, int64(-1))
	f.Add([]byte{}, int64(0))
	f.Fuzz(func(t *testing.T, edits []byte, most int64) {
		s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{Memory: 1 << 20, Threads: 1})
		j := startJob(t)
		r := recipe(j, (*store.Store)(s))
		r.Build = func(w *store.Writer) (err error) {
			w.SetValue(mostMembers, most)
			for file, good := range arrays {
				data := slices.Clone(good)
				for edit := range slices.Chunk(edits, 6) {
					if len(edit) == 6 && int(edit[0])%len(arrays) == file {
						copy(data[4*int(edit[1])%len(data):], edit[2:])
					}
				}
				err = errors.Join(err, store.Write(w, store.File(file), data, 0))
			}
			return err
		}
		set, err := derived.Build(j, (*store.Store)(s), r)
		if err != nil {
			t.Fatal(err)
		}
		defer set.Close()
		check := func(err error) {
			if err != nil && (!errors.Is(err, binfmt.ErrDamaged) || !slices.ContainsFunc(r.Arrays, func(name string) bool {
				return strings.Contains(err.Error(), string(filepath.Separator)+name+":")
			})) {
				t.Errorf("the error names no file of the index: %v", err)
			}
		}
		x, err := Open(t.Context(), s, Options{Budget: extmem.Budget{Memory: 1 << 20}})
		check(err)
		if err != nil {
			return
		}
		defer x.Close()
		for _, id := range ids {
			for k := leastK; k < 8; k++ {
				_, err := x.Find(t.Context(), id, k, func(Row) error { return nil })
				check(err)
			}
		}
	})
}

func startJob(t testing.TB) *job.Job {
	j, err := call.Start(t.Context(), extmem.Budget{Memory: 4 << 20}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { j.Finish() })
	return j
}

// indexBytes returns the contents of a graph's index.
func indexBytes(t testing.TB, g graphtest.Graph, name graphtest.Naming) (arrays [][]byte, most int64) {
	s, _ := graphtest.Import(t, g.Source(name), "", extmem.Budget{})
	j := startJob(t)
	set, err := derive(j, (*store.Store)(s))
	if err != nil {
		t.Fatal(err)
	}
	defer set.Close()
	a := j.Arena("a test")
	defer a.Free()
	for f := range membersFile + 1 {
		arrays = append(arrays, make([]byte, set.Size(f)))
		if err := store.NewColumn[byte](set, j, a, f).Read(arrays[f], 0); err != nil {
			t.Fatal(err)
		}
	}
	return arrays, set.Value(mostMembers)
}
