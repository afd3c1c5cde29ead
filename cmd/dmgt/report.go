package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/cmd/dmgt/internal/report"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
)

type reportOptions struct {
	all  bool
	skip []string
}

func reportCommand(e *env) *cobra.Command {
	var opts reportOptions
	cmd := &cobra.Command{
		Use:   "report GRAPH... -o FILE.html",
		Short: "Write a page of figures and plots that works offline",
		Long: `Write one HTML page with the graph's main figures and these sections:

  degrees       the degree distribution
  clustering    the average clustering by degree
  truss         how many edges have each trussness
  jaccard       the chance of an edge, by the Jaccard index of a pair
  communities   the sizes of the communities that leiden finds
  centrality    the ten vertices of the highest triangle centrality

The page has no script and fetches nothing. If the graph's counts suggest that truss,
jaccard or communities would take over a minute of one core, or if a section does not
fit --memory, it is left out; the page and standard error say how to get it.

` + graphHelp,
		Example: `  dmgt report edges.txt.gz -o report.html
  dmgt report graph.store --all --skip jaccard --memory 4GiB -o report.html`,
		Args: cobra.MatchAll(graphArgs, e.needsOutput("FILE.html")),
		RunE: e.runs(opts.run),
	}
	e.outputFlag(cmd, "write the page to `FILE`, or to standard output for -")
	cmd.Flags().BoolVar(&opts.all, "all", false, "work out every section that fits --memory, however long it takes")
	cmd.Flags().Func("skip", "leave out the `SECTIONS`, separated by commas", opts.addSkipped)
	return cmd
}

func (o *reportOptions) addSkipped(list string) error {
	for name := range strings.SplitSeq(list, ",") {
		if err := (choice{&name, report.Sections()}).Set(strings.TrimSpace(name)); err != nil {
			return err
		}
		o.skip = append(o.skip, name)
	}
	return nil
}

func (o *reportOptions) run(e *env, args []string) (summary, error) {
	if ext := strings.ToLower(filepath.Ext(e.output)); slices.Contains([]string{".pdf", ".png", ".svg", ".md", ".json", ".gz"}, ext) {
		return summary{}, usagef("%s: the report is a web page; end the name with .html", e.output)
	}
	if !e.toStdout() {
		if err := checkFile(e.output, args); err != nil {
			return summary{}, err
		}
	} else if e.flags.json {
		return summary{}, errJSONAndRows
	}
	graph, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	result, err := report.Make(e.ctx, graph, report.Options{
		Budget: e.budget, Progress: e.progress(), Note: e.console.note,
		Title: graphTitle(args), All: o.all, Skip: o.skip, Cap: e.capFor,
	})
	if err != nil {
		return summary{}, err
	}
	for _, usage := range result.Usage {
		e.usage.add(usage)
	}
	e.usage.written += int64(len(result.Page))
	s := summary{fields: withSizes(graph, field{"left_out", result.LeftOut}, field{"triangles", result.Triangles})}
	if e.toStdout() {
		s.text = string(result.Page)
		return s, nil
	}
	return s, outfile.WriteFile(e.ctx, e.output, result.Page)
}

// graphTitle names GRAPH without its directories, since a page gets passed around.
func graphTitle(paths []string) string {
	title := filepath.Base(paths[0])
	if paths[0] == "-" {
		title = "Standard input"
	}
	if len(paths) > 1 {
		title += fmt.Sprintf(" and %d more", len(paths)-1)
	}
	return title
}
