package binfmt_test

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
)

// listing opens a store and returns its triangles as sorted text.
func listing(t *testing.T, dir string) (lines []string, err error) {
	s, err := binfmt.Open(t.Context(), dir, binfmt.Options{})
	if err != nil {
		return nil, err
	}
	defer s.Close()
	_, err = mgt.List(t.Context(), s, mgt.Options{}, func(b *mgt.Batch) error {
		for _, v := range b.Triangles {
			ids := []string{string(b.AppendID(nil, v[0])), string(b.AppendID(nil, v[1])), string(b.AppendID(nil, v[2]))}
			slices.Sort(ids)
			lines = append(lines, strings.Join(ids, " "))
		}
		return nil
	})
	slices.Sort(lines)
	return lines, err
}

func verify(t *testing.T, dir string) error {
	s, err := binfmt.Open(t.Context(), dir, binfmt.Options{})
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Verify(t.Context(), binfmt.Options{})
}

// The fixtures are never written again: they are the promise that old stores open.
func TestStoresOfVersion1Open(t *testing.T) {
	for name, want := range map[string]struct {
		triangles int
		first     string
	}{"integers": {36, "1 2 3"}, "text": {2, "-7 007 Zoë"}, "updated": {33, "-5 1 3"}} {
		dir := t.TempDir() // opening a store with a log adds files to it
		if err := os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "v1", name))); err != nil {
			t.Fatal(err)
		}
		lines, err := listing(t, dir)
		if err := errors.Join(err, verify(t, dir)); err != nil || len(lines) != want.triangles || lines[0] != want.first {
			t.Errorf("%s: %q, %v", name, lines, err)
		}
	}
}

func TestDamageIsNamedAndNeverChangesAResult(t *testing.T) {
	r, dir := rand.New(rand.NewPCG(3, 3)), filepath.Join(t.TempDir(), "store")
	s, _ := graphtest.Import(t, graphtest.Random(r, 3000).Source(graphtest.Namings[6]), dir, extmem.Budget{})
	s.Close()
	want, err := listing(t, dir)
	files, _ := os.ReadDir(dir)
	if err != nil || len(want) == 0 || len(files) != 9 {
		t.Fatal(len(want), files, err)
	}
	for _, file := range files {
		path := filepath.Join(dir, file.Name())
		whole, _ := os.ReadFile(path)
		versions := [][]byte{nil, {}, whole[:len(whole)-1], append(slices.Clone(whole), 0)}
		for range 8 {
			flipped := slices.Clone(whole)
			flipped[r.IntN(len(whole))] ^= 1 << r.IntN(8)
			versions = append(versions, flipped)
		}
		for i, data := range versions {
			os.Remove(path)
			if data != nil {
				os.WriteFile(path, data, 0o600)
			}
			if err := verify(t, dir); !errors.Is(err, binfmt.ErrDamaged) || !strings.HasPrefix(err.Error(), path+":") {
				t.Errorf("%s, damage %d: %v", file.Name(), i, err)
			}
			if got, err := listing(t, dir); err == nil && !slices.Equal(got, want) {
				t.Errorf("%s, damage %d: the listing changed", file.Name(), i)
			}
		}
		os.WriteFile(path, whole, 0o600)
	}
}

func TestAFileCutShortWhileOpen(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "store")
	s, _ := graphtest.Import(t, graphtest.Random(rand.New(rand.NewPCG(4, 4)), 30000).Source(graphtest.Namings[0]), dir, extmem.Budget{})
	if err := os.Truncate(filepath.Join(dir, "graph.adj"), 10); err != nil {
		t.Skip(err)
	}
	_, countErr := mgt.Count(t.Context(), s, mgt.Options{})
	for _, err := range []error{countErr, s.Verify(t.Context(), binfmt.Options{})} {
		if err == nil || !strings.Contains(err.Error(), "graph.adj") {
			t.Errorf("got %v", err)
		}
	}
}

func TestWhatIsNoStoreOfOurs(t *testing.T) {
	dir := t.TempDir()
	if _, err := binfmt.Open(t.Context(), dir, binfmt.Options{}); !errors.Is(err, binfmt.ErrNotStore) || binfmt.IsStore(dir) {
		t.Errorf("an empty directory: %v", err)
	}
	if _, err := binfmt.Open(t.Context(), filepath.Join(dir, "nowhere"), binfmt.Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing directory: %v", err)
	}
	body := "{\n  \"format\": \"dmgt store\",\n  \"version\": 99"
	sum := crc32.Checksum([]byte(body), crc32.MakeTable(crc32.Castagnoli))
	os.WriteFile(filepath.Join(dir, "manifest.json"), fmt.Appendf(nil, "%s,\n  \"crc32c\": \"%08x\"\n}\n", body, sum), 0o600)
	if _, err := binfmt.Open(t.Context(), dir, binfmt.Options{}); !errors.Is(err, binfmt.ErrVersion) || !strings.Contains(err.Error(), "99") {
		t.Errorf("a newer store: %v", err)
	}
}

func TestLookupMatchesTheLists(t *testing.T) {
	graphtest.Seeds(t, 16, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 100000>>r.IntN(10)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		budget, ctx := graphtest.Budget(t, r), t.Context()
		s, _ := graphtest.Import(t, g.Source(name), "", budget)
		budget.Memory = 2 << 20
		l, err := s.Lookup(ctx, binfmt.Options{Budget: budget})
		if err != nil {
			t.Fatal(err)
		}
		lists := g.Neighbors()
		var group sync.WaitGroup
		for range 30 {
			u, v := g[r.IntN(len(g))][0], g[r.IntN(len(g))][1]
			group.Go(func() {
				var want, got []string
				for _, w := range lists[u] {
					want = append(want, name(w))
				}
				for id, err := range l.Neighbors(ctx, name(u)) {
					if got = append(got, id.String()); len(got) > 20 && err == nil {
						continue
					}
					if found, edgeErr := l.HasEdge(ctx, id.String(), name(u)); !found || err != nil {
						t.Errorf("neighbour %.20s: %v, %v", id, err, edgeErr)
					}
				}
				slices.Sort(want)
				slices.Sort(got)
				degree, degreeErr := l.Degree(ctx, name(u))
				found, err := l.HasEdge(ctx, name(u), name(v))
				if !slices.Equal(got, want) || int(degree) != len(want) || found != slices.Contains(lists[u], v) || errors.Join(err, degreeErr) != nil {
					t.Errorf("vertex %d: %d neighbours and degree %d, want %d; edge %v; %v, %v", u, len(got), degree, len(want), found, err, degreeErr)
				}
			})
		}
		group.Wait()
		for _, id := range []string{"nobody", "", "-4611686018427387904"} {
			if _, err := l.Degree(ctx, id); !errors.Is(err, binfmt.ErrNoVertex) {
				t.Errorf("%q: %v", id, err)
			}
		}
		l.Close()
		if _, err := l.Degree(ctx, name(g[0][0])); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	})
}
