package layers

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/bfs"
	"github.com/dmgt-go/dmgt/analytics/centrality"
	"github.com/dmgt-go/dmgt/analytics/clustering"
	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/analytics/components"
	"github.com/dmgt-go/dmgt/analytics/cores"
	"github.com/dmgt-go/dmgt/analytics/ego"
	"github.com/dmgt-go/dmgt/analytics/estimate"
	"github.com/dmgt-go/dmgt/analytics/pagerank"
	"github.com/dmgt-go/dmgt/analytics/search"
	"github.com/dmgt-go/dmgt/analytics/similarity"
	"github.com/dmgt-go/dmgt/analytics/sparsify"
	"github.com/dmgt-go/dmgt/analytics/truss"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/orient"
)

func failure[T any](_ T, err error) error { return err }

// callAll returns the error of each call that takes a store.
func callAll(t *testing.T, s *binfmt.Store) map[string]error {
	ctx, path := t.Context(), filepath.Join(t.TempDir(), "table.tsv")
	return map[string]error{
		"bfs.Search":         failure(bfs.Search(ctx, s, "0", bfs.Options{}, nil)),
		"centrality.Measure": failure(centrality.Measure(ctx, s, centrality.Options{}, nil)),
		"clustering.Measure": failure(clustering.Measure(ctx, s, clustering.Options{}, nil)),
		"community.Detect":   failure(community.Detect(ctx, s, community.Options{}, nil)),
		"community.Score":    failure(community.Score(ctx, s, path, community.ScoreOptions{})),
		"components.Find":    failure(components.Find(ctx, s, components.Options{}, nil)),
		"cores.Decompose":    failure(cores.Decompose(ctx, s, cores.Options{}, nil)),
		"pagerank.Rank":      failure(pagerank.Rank(ctx, s, pagerank.Options{}, nil)),
		"ego.Triangles":      failure(ego.Triangles(ctx, s, "0", ego.Options{}, nil)),
		"estimate.Count":     failure(estimate.Count(ctx, s, estimate.Options{})),
		"graphio.Export":     failure(graphio.Export(ctx, s, path, graphio.ExportOptions{})),
		"search.Find":        failure(search.Find(ctx, s, "0", 3, search.Options{}, nil)),
		"search.Open":        failure(search.Open(ctx, s, search.Options{})),
		"similarity.Curve":   failure(similarity.Curve(ctx, s, similarity.CurveOptions{})),
		"similarity.Edges":   failure(similarity.Edges(ctx, s, similarity.Options{}, nil)),
		"sparsify.Edges":     failure(sparsify.Edges(ctx, s, sparsify.Options{}, nil)),
		"Store.Lookup":       failure(s.Lookup(ctx, binfmt.Options{})),
		"Store.Verify":       s.Verify(ctx, binfmt.Options{}),
		"truss.Decompose":    failure(truss.Decompose(ctx, s, truss.Options{}, nil)),
		"truss.Max":          failure(truss.Max(ctx, s, truss.Options{}, nil)),
	}
}

func TestNilAndClosedStoresAreRefused(t *testing.T) {
	for call, err := range callAll(t, nil) {
		if err == nil {
			t.Errorf("%s took a nil store", call)
		}
	}
	s, _, err := orient.Import(t.Context(), graphtest.Graph{{0, 1}, {1, 2}, {2, 0}}.Source(strconv.Itoa), "", orient.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	for call, err := range callAll(t, s) {
		if !errors.Is(err, fs.ErrClosed) {
			t.Errorf("%s on a closed store: %v", call, err)
		}
	}
}
