package main

import (
	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

// A graphTable is the graph of a command and the table that it writes about it.
// A command starts one, gives the library the callback from visitor, and finishes.
type graphTable struct {
	graph *binfmt.Store

	env    *env
	writer *table.Writer // nil if only the summary is wanted
}

// tableFlag adds -o to a command that writes a table.
func (e *env) tableFlag(cmd *cobra.Command) {
	e.outputFlag(cmd, "write to `FILE`: .parquet, or .tsv or .csv, alone or with .gz, .zst or .lz4 added")
}

// table checks -o, opens GRAPH and starts a table with a header, unless --json
// wants none. That lowers e.budget, which is to be read afterwards.
func (e *env) table(args []string, columns ...string) (*graphTable, error) {
	return e.startTable(args, columns, true)
}

// startTable is table with a choice of header, which a list of edges or triangles lacks.
func (e *env) startTable(args, columns []string, header bool) (_ *graphTable, err error) {
	t := &graphTable{env: e}
	if e.wantsTable() {
		if err := e.checkTable(args); err != nil {
			return nil, err
		}
	}
	if t.graph, err = e.openGraph(args); err == nil && e.wantsTable() {
		t.writer, err = e.createTable(columns, table.Options{Header: header, Ordered: true})
	}
	return t, err
}

// visitor returns the library's callback that writes a row with the given cells,
// or nil if no table is wanted.
func visitor[Row any](t *graphTable, cells func(*table.Rows, Row)) func(Row) error {
	if t.writer == nil {
		return nil
	}
	rows := t.writer.Rows()
	rows.SetIDKind((*store.Store)(t.graph).Shape().Kind)
	return func(row Row) error {
		cells(rows, row)
		return rows.End()
	}
}

// cell adds an id to a row.
func cell(rows *table.Rows, id binfmt.ID) { rows.ID(ident.ID(id)) }

// writeAll writes rows that the library has returned, if a table is wanted.
func writeAll[Row any](t *graphTable, all []Row, cells func(*table.Rows, Row)) (err error) {
	visit := visitor(t, cells)
	for i := 0; visit != nil && i < len(all) && err == nil; i++ {
		err = visit(all[i])
	}
	return err
}

// finish ends a command with the outcome of its call of the library. Unless that
// failed, it puts the table in place, and returns the fields as the summary.
func (t *graphTable) finish(err error, used extmem.Usage, fields []field) (summary, error) {
	t.env.usage.add(used)
	if err == nil && t.writer != nil {
		err = t.env.commitTable(t.writer)
	}
	return summary{fields: fields}, err
}

// withSizes returns the fields, and after them the graph's vertices and edges.
func withSizes(graph *binfmt.Store, fields ...field) []field {
	info := graph.Info()
	return append(fields, field{"vertices", info.Vertices}, field{"edges", info.Edges})
}

// topFlag adds --top to a command that writes a table of vertices.
func topFlag(cmd *cobra.Command, top *positive) {
	cmd.Flags().Var(top, "top", "print only the `N` rows with the highest values, descending, with ties in id order")
}
