package trust

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"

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
	"github.com/dmgt-go/dmgt/analytics/update"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/dmgt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/gen"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/write/table"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

// A call uses the library, and tells its run all that it was answered.
type call struct {
	name string
	do   func(r *run) error
}

var calls = []call{
	{"import", func(r *run) error {
		src, err := graphio.Open(r.ctx, graphio.Options{Budget: r.budget}, r.text)
		if err != nil {
			return err
		}
		return r.imports(src, r.path("store"))
	}},
	{"import-checkpoint", func(r *run) error {
		src, err := graphio.Open(r.ctx, graphio.Options{Budget: r.budget}, r.text)
		if err != nil {
			return err
		}
		defer os.RemoveAll(r.path("checkpoint")) // which outlives a failure on purpose
		s, result, err := orient.Import(r.ctx, src, r.path("store"), orient.Options{Budget: r.budget, Progress: r.progress, Checkpoint: r.path("checkpoint")})
		if err != nil {
			return err
		}
		return r.answer(s.Close(), result.Vertices, result.Edges)
	}},
	{"import-counted", func(r *run) error {
		src, err := graphio.Open(r.ctx, graphio.Options{Budget: r.budget}, r.text)
		if err != nil {
			return err
		}
		ctx := settings.With(r.ctx, func(s *settings.Settings) { s.OnlyCounted = true })
		budget := r.budget
		budget.Memory = ample // The store stays in memory until the count, which may have less.
		s, _, err := orient.Import(ctx, src, "", orient.Options{Budget: budget, Progress: r.progress})
		if err != nil {
			return err
		}
		result, err := mgt.Count(ctx, s, mgt.Options{Budget: r.budget, Progress: r.progress})
		return r.answer(cmp.Or(err, s.Close()), result.Triangles)
	}},
	{"import-reader", func(r *run) error {
		f := must(os.Open(r.text))
		defer f.Close()
		return r.imports(must(graphio.FromReader(r.text, f, graphio.Options{Budget: r.budget})), "")
	}},
	{"import-func", func(r *run) error {
		return r.imports(graphio.FromFunc("a ring", func(b *graphio.Builder) error {
			const n = 3000
			for v := range int64(n) {
				if err := cmp.Or(b.Edge(v, (v+1)%n), b.Vertex(n+v)); err != nil {
					return err
				}
			}
			return r.answer(cmp.Or(b.TextEdge("0", "hub"), b.TextVertex("alone")))
		}), "")
	}},
	{"import-generated", func(r *run) error {
		src, err := gen.Source(r.ctx, gen.Graph{Model: gen.ChungLu, Like: r.store})
		if err != nil {
			return err
		}
		return r.imports(src, "")
	}},
	{"generate", func(r *run) error {
		_, err := gen.Generate(r.ctx, gen.Graph{Model: gen.BTER, Like: r.store}, gen.Options{Budget: r.budget, Progress: r.progress}, func(b *gen.Batch) (err error) {
			for i := 0; i < len(b.U) && err == nil; i++ {
				err = visitor[[2]int64](r)([2]int64{b.U[i], b.V[i]})
			}
			return err
		})
		return err
	}},
	{"export-text", exports("g.tsv.zst", "")},
	{"export-parquet", exports("g.parquet", "")},
	{"export-mtx", exports("g.mtx", "")},
	{"export-pair", exports("g", "mgt")},
	{"verify", func(r *run) error {
		return r.store.Verify(r.ctx, binfmt.Options{Budget: r.budget, Progress: r.progress})
	}},
	{"lookup", lookUp},
	{"count", func(r *run) error {
		result, err := mgt.Count(r.ctx, r.store, mgt.Options{Budget: r.budget, Progress: r.progress})
		return r.answer(err, result.Triangles)
	}},
	{"count-checkpoint", func(r *run) error {
		result, err := mgt.Count(r.ctx, r.store, mgt.Options{Budget: r.budget, Progress: r.progress, Checkpoint: r.path("checkpoint")})
		os.Remove(r.path("checkpoint")) // which outlives a failure on purpose
		return r.answer(err, result.Triangles)
	}},
	{"plan", func(r *run) error {
		plan, err := mgt.PlanCount(r.ctx, r.store, mgt.Options{Budget: r.budget})
		return r.answer(err, plan.Windows)
	}},
	{"list", list},
	{"list-ids", listIDs},
	{"list-numbers", listNumbers},
	{"vertex-counts", readsCounts(mgt.VertexCounts)},
	{"edge-counts", readsCounts(mgt.EdgeCounts)},
	{"table-text", writesTable("t.csv.gz")},
	{"table-parquet", writesTable("t.parquet")},
	{"shard", func(r *run) error {
		part, err := dmgt.CountShard(r.ctx, r.store, dmgt.ShardOptions{Budget: r.budget, Progress: r.progress, Shards: 2})
		return r.answer(err, part.Triangles)
	}},
	{"bfs", func(r *run) error {
		result, err := bfs.Search(r.ctx, r.store, r.vertex, bfs.Options{Budget: r.budget, Progress: r.progress}, visitor[bfs.Row](r))
		return r.answer(err, result.Reached, result.Depth)
	}},
	{"centrality", func(r *run) error {
		result, err := centrality.Measure(r.ctx, r.store, centrality.Options{Budget: r.budget, Progress: r.progress}, visitor[centrality.Row](r))
		return r.answer(err, result.Triangles)
	}},
	{"clustering", func(r *run) error {
		result, err := clustering.Measure(r.ctx, r.store, clustering.Options{Budget: r.budget, Progress: r.progress}, visitor[clustering.Row](r))
		return r.answer(err, result.Transitivity, result.ByDegree)
	}},
	{"leiden", detects(community.Options{})},
	{"infomap", detects(community.Options{Method: community.Infomap})},
	{"lpa-sparsified", detects(community.Options{Method: community.LPA, Sparsify: "local", Keep: 0.5})},
	{"score", func(r *run) error {
		result, err := community.Score(r.ctx, r.store, r.partition, community.ScoreOptions{Budget: r.budget, Progress: r.progress, Truth: r.partition})
		return r.answer(err, result.Modularity, result.NMI)
	}},
	{"score-rows", func(r *run) error {
		var rows []community.Row
		_, err := community.Detect(r.ctx, r.store, community.Options{Budget: r.budget, Method: community.LPA}, func(row community.Row) error {
			rows = append(rows, row)
			return nil
		})
		if err != nil {
			return err
		}
		result, err := community.ScoreRows(r.ctx, r.store, slices.Values(rows), community.ScoreOptions{Budget: r.budget, Progress: r.progress})
		return r.answer(err, result.Modularity, result.Codelength)
	}},
	{"components", func(r *run) error {
		result, err := components.Find(r.ctx, r.store, components.Options{Budget: r.budget, Progress: r.progress}, visitor[components.Row](r))
		return r.answer(err, result.Components)
	}},
	{"cores", func(r *run) error {
		result, err := cores.Decompose(r.ctx, r.store, cores.Options{Budget: r.budget, Progress: r.progress}, visitor[cores.Row](r))
		return r.answer(err, result.Sizes)
	}},
	{"pagerank", func(r *run) error {
		opts := pagerank.Options{Budget: r.budget, Progress: r.progress, Iterations: 2}
		result, err := pagerank.Rank(r.ctx, r.store, opts, visitor[pagerank.Row](r))
		return r.answer(err, result.Change)
	}},
	{"scan-and-sort", scanAndSort},
	{"ego", func(r *run) error {
		result, err := ego.Triangles(r.ctx, r.store, r.vertex, ego.Options{Budget: r.budget, Progress: r.progress}, visitor[ego.Row](r))
		return r.answer(err, result.Degree)
	}},
	{"estimate", func(r *run) error {
		result, err := estimate.Count(r.ctx, r.store, estimate.Options{Budget: r.budget, Progress: r.progress, Keep: 0.5})
		return r.answer(err, result.Low, result.High)
	}},
	{"estimate-source", func(r *run) error {
		src, err := graphio.Open(r.ctx, graphio.Options{Budget: r.budget}, r.text)
		if err != nil {
			return err
		}
		result, err := estimate.CountSource(r.ctx, src, estimate.Options{Budget: r.budget, Progress: r.progress, Keep: 0.5})
		return r.answer(err, result.Low, result.High)
	}},
	{"search", func(r *run) error {
		result, err := search.Find(r.ctx, r.store, r.vertex, 4, search.Options{Budget: r.budget, Progress: r.progress}, visitor[search.Row](r))
		return r.answer(err, result.Communities)
	}},
	{"search-direct", func(r *run) error {
		result, err := search.FindWithoutIndex(r.ctx, r.store, r.vertex, 4, search.Options{Budget: r.budget, Progress: r.progress}, visitor[search.Row](r))
		return r.answer(err, result.Communities)
	}},
	{"similar-edges", func(r *run) error {
		result, err := similarity.Edges(r.ctx, r.store, similarity.Options{Budget: r.budget, Progress: r.progress}, visitor[similarity.Row](r))
		return r.answer(err, result.Pairs)
	}},
	{"similar-pairs", func(r *run) error {
		result, err := similarity.Pairs(r.ctx, r.store, similarity.Options{Budget: r.budget, Progress: r.progress, Min: 0.5}, visitor[similarity.Row](r))
		return r.answer(err, result.Pairs)
	}},
	{"curve", func(r *run) error {
		result, err := similarity.Curve(r.ctx, r.store, similarity.CurveOptions{Budget: r.budget, Progress: r.progress})
		return r.answer(err, result.Bins)
	}},
	{"sparsify", func(r *run) error {
		opts := sparsify.Options{Budget: r.budget, Progress: r.progress, Method: sparsify.Jaccard, Min: 0.1}
		result, err := sparsify.Edges(r.ctx, r.store, opts, visitor[sparsify.Row](r))
		return r.answer(err, result.Edges)
	}},
	{"truss", func(r *run) error {
		result, err := truss.Decompose(r.ctx, r.store, truss.Options{Budget: r.budget, Progress: r.progress}, visitor[truss.Row](r))
		return r.answer(err, result.Profile)
	}},
	{"truss-k", func(r *run) error {
		result, err := truss.Extract(r.ctx, r.store, 5, truss.Options{Budget: r.budget, Progress: r.progress}, visitor[truss.Row](r))
		return r.answer(err, result.Edges)
	}},
	{"truss-max", func(r *run) error {
		result, err := truss.Max(r.ctx, r.store, truss.Options{Budget: r.budget, Progress: r.progress}, visitor[truss.Row](r))
		return r.answer(err, result.K)
	}},
	{"cluster", cluster},
	{"update", updates(false)},
	{"update-fold", updates(true)},
}

func (r *run) imports(src *graphio.Source, dir string) error {
	s, result, err := orient.Import(r.ctx, src, dir, orient.Options{Budget: r.budget, Progress: r.progress})
	if err != nil {
		return err
	}
	return r.answer(s.Close(), result.Vertices, result.Edges)
}

func exports(name, format string) func(*run) error {
	return func(r *run) error {
		_, err := graphio.Export(r.ctx, r.store, r.path(name), graphio.ExportOptions{Budget: r.budget, Progress: r.progress, Format: format})
		return err
	}
}

// writesTable does what a command does for -o.
func writesTable(name string) func(*run) error {
	return func(r *run) error {
		w, err := table.Create(r.ctx, r.path(name), []string{"vertex", "component"}, table.Options{Threads: r.budget.Threads, Ordered: true})
		if err != nil {
			return err
		}
		defer w.Abort()
		rows := w.Rows()
		_, err = components.Find(r.ctx, r.store, components.Options{Budget: r.budget, Progress: r.progress}, func(row components.Row) error {
			rows.Text([]byte(row.Vertex.String()))
			rows.Int(row.Component)
			return rows.End()
		})
		if err != nil {
			return err
		}
		return w.Commit()
	}
}

func lookUp(r *run) error {
	l, err := r.store.Lookup(r.ctx, binfmt.Options{Budget: r.budget, Progress: r.progress})
	if err != nil {
		return err
	}
	defer l.Close()
	last := ""
	for id, err := range l.Neighbors(r.ctx, r.vertex) {
		if err := r.answer(err, id); err != nil {
			return err
		}
		last = id.String()
	}
	number, err := l.Number(r.ctx, last)
	if err := r.answer(err, number); err != nil {
		return err
	}
	id, err := l.ID(r.ctx, number)
	if err := r.answer(err, id); err != nil {
		return err
	}
	degree, err := l.Degree(r.ctx, last)
	found, otherErr := l.HasEdge(r.ctx, r.vertex, last)
	return r.answer(cmp.Or(err, otherErr), degree, found)
}

func list(r *run) error {
	_, err := mgt.List(r.ctx, r.store, mgt.Options{Budget: r.budget, Progress: r.progress}, func(b *mgt.Batch) error {
		for _, triangle := range b.Triangles {
			var ids [3]string
			for i, v := range triangle {
				ids[i] = string(b.AppendID(nil, v))
			}
			slices.Sort(ids[:])
			if err := r.answer(nil, ids); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

func listIDs(r *run) error {
	_, err := mgt.List(r.ctx, r.store, mgt.Options{Budget: r.budget, Progress: r.progress}, func(b *mgt.Batch) error {
		for triangle := range b.All() {
			if err := r.answer(nil, triangle); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

func listNumbers(r *run) error {
	j, err := extmem.Start(r.ctx, r.budget, r.progress)
	if err != nil {
		return err
	}
	defer j.Close()
	var mu sync.Mutex
	_, err = mgt.ListNumbers(j, r.store, func(_ int, triangles [][3]uint32) (err error) {
		mu.Lock()
		defer mu.Unlock()
		for i := 0; i < len(triangles) && err == nil; i++ {
			err = r.answer(nil, triangles[i])
		}
		return err
	})
	return err
}

// readsCounts has counts put in scratch space, and reads them back.
func readsCounts[T any](count func(*extmem.Job, *binfmt.Store, int64) (*extmem.Array[T], mgt.Result, error)) func(*run) error {
	return func(r *run) error {
		j, err := extmem.Start(r.ctx, r.budget, r.progress)
		if err != nil {
			return err
		}
		defer j.Close()
		counts, result, err := count(j, r.store, 0)
		if err != nil {
			return err
		}
		all := make([]T, counts.Len())
		return r.answer(cmp.Or(counts.Read(all, 0), j.Close()), result.Triangles, all)
	}
}

func detects(opts community.Options) func(*run) error {
	return func(r *run) error {
		opts := opts
		opts.Budget, opts.Progress = r.budget, r.progress
		result, err := community.Detect(r.ctx, r.store, opts, visitor[community.Row](r))
		return r.answer(err, result.Modularity)
	}
}

// cluster lists the triangles on a client, which the call's cancellation also ends.
func cluster(r *run) error {
	dir := must(os.MkdirTemp(filepath.Dir(r.out), "cluster"))
	defer os.RemoveAll(dir) // a job and a copy outlive a failure on purpose
	master, err := dmgt.NewMaster(r.ctx, dmgt.MasterOptions{Listen: "127.0.0.1:0", CoordinateOnly: true, StateDir: dir})
	if err != nil {
		return err
	}
	defer master.Close()
	ctx, stop := context.WithCancel(r.ctx)
	stopped, budget := make(chan error, 1), r.budget
	budget.Memory = max(budget.Memory, 32<<20)
	go func() {
		defer stop()
		stopped <- dmgt.RunClient(ctx, master.URL(), dmgt.ClientOptions{Budget: budget, Dirs: []string{dir}})
	}()
	r.ctx, r.budget = master.Distribute(ctx), budget
	err = list(r)
	stop()
	return cmp.Or(<-stopped, err) // A client that cannot start is why the listing is cancelled.
}

func updates(fold bool) func(*run) error {
	return func(r *run) error {
		batch := update.Batch{Add: graphio.FromEdges(func(yield func(string, string) bool) { yield(r.vertex, "987654321") })}
		result, err := update.Apply(r.ctx, r.dir, batch, update.Options{Budget: r.budget, Progress: r.progress, Fold: fold})
		return r.answer(err, result.Triangles, result.Edges)
	}
}

// scanAndSort sorts the edges by their lower ends, as a user of the primitives might.
func scanAndSort(r *run) error {
	j, err := extmem.Start(r.ctx, r.budget, r.progress)
	if err != nil {
		return err
	}
	defer j.Close()
	sorter, err := extmem.NewSorter(j, 0, func(edge [2]uint32) uint64 { return uint64(edge[0])<<32 | uint64(edge[1]) })
	if err != nil {
		return err
	}
	j.Phase("scan", "edges", r.store.Info().Edges)
	err = r.store.Scan(j, func(_ int, _ int64, lists binfmt.Lists) (err error) {
		for u, list := range lists.All() {
			for i := 0; i < len(list) && err == nil; i++ {
				err = sorter.Add([2]uint32{list[i], u})
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	var digest uint32
	err = sorter.Sorted(func(edges [][2]uint32) error {
		for _, edge := range edges {
			digest = 31*digest + edge[0] + edge[1]
		}
		return nil
	})
	return r.answer(err, digest)
}
