package layers

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/ego"
	"github.com/dmgt-go/dmgt/analytics/search"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/mgt"
)

func fileNames(t *testing.T, dir string) (names []string) {
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		names = append(names, name)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// The first release wrote these stores and their derived files: the reversed lists, a
// truss index and, for "folded", a log of changes with the graph that it leads to.
func TestDerivedFilesOfVersion1AreUsed(t *testing.T) {
	type answers struct {
		triangles, atVertex uint64
		communityEdges      int64
	}
	for name, want := range map[string]answers{"indexed": {36, 10, 17}, "folded": {34, 8, 17}} {
		t.Run(name, func(t *testing.T) {
			ctx, dir := t.Context(), t.TempDir()
			if err := os.CopyFS(dir, os.DirFS(filepath.Join(root, "binfmt/testdata/v1", name))); err != nil {
				t.Fatal(err)
			}
			before := fileNames(t, dir)
			s, err := binfmt.Open(ctx, dir, binfmt.Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer s.Close()
			if err := s.Verify(ctx, binfmt.Options{}); err != nil {
				t.Fatal(err)
			}
			count, err := mgt.Count(ctx, s, mgt.Options{})
			if err != nil {
				t.Fatal(err)
			}
			vertex, err := ego.Triangles(ctx, s, "1", ego.Options{}, nil)
			if err != nil {
				t.Fatal(err)
			}
			community, err := search.Find(ctx, s, "1", 3, search.Options{}, nil)
			if err != nil {
				t.Fatal(err)
			}
			if got := (answers{count.Triangles, vertex.Triangles, community.Edges}); got != want {
				t.Errorf("got %+v, want %+v", got, want)
			}
			if after := fileNames(t, dir); !slices.Equal(before, after) {
				t.Errorf("derived files were built again: %q became %q", before, after)
			}
		})
	}
}
