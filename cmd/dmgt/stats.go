package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/analytics/clustering"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

type statsOptions struct{ byDegree bool }

func statsCommand(e *env) *cobra.Command {
	var opts statsOptions
	cmd := &cobra.Command{
		Use:   "stats GRAPH...",
		Short: "Print transitivity, average clustering and other figures",
		Long: "Print the figures of 'dmgt info', and the triangles, wedges, transitivity and average\n" +
			"clustering of a graph. The average is over all vertices; those below degree 2 count\n" +
			"as 0. The summary of --json also has the columns of --by-degree.\n\n" + graphHelp,
		Example: `  dmgt stats edges.txt.gz
  dmgt stats graph.store --json
  dmgt stats graph.store --by-degree -o degrees.csv`,
		Args: graphArgs,
		RunE: e.runs(opts.run),
	}
	e.tableFlag(cmd)
	cmd.Flags().BoolVar(&opts.byDegree, "by-degree", false, "print a table of the vertices, triangles and average clustering of each degree")
	e.clusterFlags(cmd)
	return cmd
}

func (o *statsOptions) run(e *env, args []string) (_ summary, err error) {
	t := &graphTable{env: e}
	switch {
	case o.byDegree:
		t, err = e.table(args, "degree", "vertices", "triangles", "clustering")
	case e.output != "":
		err = usagef("-o takes the table of --by-degree; add that, or redirect standard output")
	default:
		t.graph, err = e.openGraph(args)
	}
	if err != nil {
		return summary{}, err
	}
	result, err := e.measureClustering(t.graph, clustering.Options{}, nil)
	if err != nil {
		return summary{}, err
	}
	s := e.statsSummary(t.graph, result)
	if t.writer == nil {
		e.usage.add(result.Usage)
		return s, nil
	}
	err = writeAll(t, result.ByDegree, func(rows *table.Rows, c clustering.Class) {
		rows.Int(c.Degree)
		rows.Int(c.Vertices)
		rows.Int(int64(c.Triangles))
		rows.Float(c.Clustering)
	})
	return t.finish(err, result.Usage, s.fields)
}

// jsonClassBytes is the heap that one degree takes on its way into the JSON summary.
const jsonClassBytes = 256

// measureClustering fills in the resources of opts, and makes the call.
func (e *env) measureClustering(graph *binfmt.Store, opts clustering.Options, visit func(clustering.Row) error) (clustering.Result, error) {
	if e.flags.json {
		if err := e.moveToHeap(jsonClassBytes*(*store.Store)(graph).Shape().Classes, "the figures by degree"); err != nil {
			return clustering.Result{}, err
		}
	}
	opts.Budget, opts.Progress = e.budget, e.progress()
	return clustering.Measure(e.ctx, graph, opts, visit)
}

func (e *env) statsSummary(graph *binfmt.Store, result clustering.Result) summary {
	s := figures(append(infoFields(graph.Info()),
		field{"triangles", result.Triangles},
		field{"triangles_per_vertex", result.TrianglesPerVertex},
		field{"wedges", result.Wedges},
		field{"transitivity", result.Transitivity},
		field{"average_clustering", result.AverageClustering},
	)...)
	if !e.flags.json {
		return s
	}
	// Columns take less than half the bytes of an object for each degree.
	n := len(result.ByDegree)
	columns := struct {
		Degree     []int64   `json:"degree"`
		Vertices   []int64   `json:"vertices"`
		Triangles  []uint64  `json:"triangles"`
		Clustering []float64 `json:"clustering"`
	}{make([]int64, n), make([]int64, n), make([]uint64, n), make([]float64, n)}
	for i, c := range result.ByDegree {
		columns.Degree[i] = c.Degree
		columns.Vertices[i] = c.Vertices
		columns.Triangles[i] = c.Triangles
		columns.Clustering[i] = c.Clustering
	}
	s.fields = append(s.fields, field{"by_degree", columns})
	return s
}
