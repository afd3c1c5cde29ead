package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/write/export"
)

type exportOptions struct {
	to string
}

func exportCommand(e *env) *cobra.Command {
	var opts exportOptions
	cmd := &cobra.Command{
		Use:   "export GRAPH... -o OUT",
		Short: "Write the graph in another format",
		Long: "Write the graph with each edge once and no self-loops. An edge list is .tsv,\n" +
			".csv or .parquet. Matrix Market (.mtx) and METIS (.graph, .metis) number the\n" +
			"vertices from 1 in id order; unless those are the ids, OUT.ids.tsv maps them\n" +
			"back. Adding .gz, .zst or .lz4 compresses a text format. The formats mgt and\n" +
			"mgt-oriented are PDTL's pair of files OUT.deg and OUT.adj.\n\n" + graphHelp,
		Example: `  dmgt export graph.store -o edges.csv.gz
  dmgt export friends.csv -o friends.mtx
  dmgt export edges.txt --to mgt-oriented -o graph
  dmgt export graph.store -o - | head`,
		Args: cobra.MatchAll(graphArgs, e.needsOutput("OUT")),
		RunE: e.runs(opts.run),
	}
	e.outputFlag(cmd, "write to `OUT`, or with - to standard output")
	choiceFlag(cmd.Flags(), &opts.to, "to", "write the format `NAME`: %s (default: by extension)", graphio.ExportFormats()...)
	return cmd
}

func (o *exportOptions) run(e *env, args []string) (summary, error) {
	if err := o.check(e, args); err != nil {
		return summary{}, err
	}
	store, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	if e.toStdout() {
		return summary{}, o.stream(e, store)
	}
	if err := o.write(e, store, e.output); err != nil {
		return summary{}, err
	}
	return figures(withSizes(store)...), nil
}

func (o *exportOptions) check(e *env, inputs []string) error {
	if _, err := export.Choose(e.output, o.to); err != nil {
		return usageError(err.Error())
	}
	pair := strings.HasPrefix(o.to, "mgt") || o.to == "" && isPairFile(e.output)
	switch stdout := e.toStdout(); {
	case stdout && e.flags.json:
		return errJSONAndRows
	case stdout && pair:
		return usagef("a .deg/.adj pair is two files and cannot go to standard output; give -o their base name")
	case stdout && runtime.GOOS == "windows":
		return usagef("export cannot write to standard output on Windows; give -o a file")
	case stdout:
		return nil
	case pair && !os.IsPathSeparator(e.output[len(e.output)-1]):
		base := pairBase(e.output)
		return cmp.Or(checkFile(base+".deg", inputs), checkFile(base+".adj", inputs))
	}
	return checkFile(e.output, inputs)
}

func (o *exportOptions) write(e *env, store *binfmt.Store, path string) error {
	usage, err := graphio.Export(e.ctx, store, path, graphio.ExportOptions{
		Budget: e.budget, Progress: e.progress(), Note: e.console.note, Format: o.to,
	})
	e.usage.add(usage)
	return err
}

// stream exports to standard output. The library writes to a path, so a pipe
// leads it through e.stdout, which knows about closed and stalled readers.
func (o *exportOptions) stream(e *env, store *binfmt.Store) error {
	e.rowsToStdout()
	r, w, err := os.Pipe()
	if err != nil {
		return err
	}
	copied := make(chan error)
	go func() {
		_, err := io.Copy(e.stdout, r)
		copied <- cmp.Or(err, r.Close())
	}()
	err = o.write(e, store, fmt.Sprintf("/dev/fd/%d", w.Fd()))
	return cmp.Or(err, w.Close(), <-copied)
}
