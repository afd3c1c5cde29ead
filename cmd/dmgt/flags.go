package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dmgt-go/dmgt/graphio"
)

// globalFlags are the flags of every command.
type globalFlags struct {
	memory  size
	threads positive
	tmp     []string
	format  string
	columns columns
	header  string
	json    bool
	quiet   bool
}

func (g *globalFlags) register(f *pflag.FlagSet) {
	f.Var(&g.memory, "memory", "cap the peak resident memory at `SIZE`, such as 64MiB or 2G (default: half of what is free)")
	f.Var(&g.threads, "threads", "use `N` cores (default: all)")
	f.StringArrayVar(&g.tmp, "tmp", nil, "keep scratch files in `DIR`; repeat it to stripe over disks (default: beside the output)")
	choiceFlag(f, &g.format, "format", "read GRAPH as `NAME`: %s (default: by content, then name)", graphio.Formats()...)
	f.Var(&g.columns, "columns", "take the ends of the edges from the columns `A,B`, by name or number from 1 (default: by well-known names, else the first two)")
	f.Var(choice{&g.header, []string{"yes", "no"}}, "header", "whether a table's first row is a header: `yes|no` (default: detected)")
	f.BoolVar(&g.json, "json", false, "print the summary as one JSON object")
	f.BoolVarP(&g.quiet, "quiet", "q", false, "show no progress and no notes")
}

// reading returns what the flags say about how to read a graph.
func (g *globalFlags) reading() graphio.Options {
	header := map[string]graphio.Header{"yes": graphio.HeaderYes, "no": graphio.HeaderNo}[g.header]
	return graphio.Options{Format: g.format, Columns: g.columns, Header: header}
}

// columns is a flag that holds two columns, written as a row of CSV so that a
// name may have a comma in it.
type columns [2]string

func (c *columns) Type() string   { return "columns" }
func (c *columns) String() string { return strings.Trim(c[0]+","+c[1], ",") }

func (c *columns) Set(text string) error {
	row := csv.NewReader(strings.NewReader(text))
	row.TrimLeadingSpace = true
	cells, err := row.Read()
	if err != nil || len(cells) != 2 {
		return errors.New("expected two columns, such as source,target or 2,3")
	}
	*c = columns{strings.TrimSpace(cells[0]), strings.TrimSpace(cells[1])}
	if c[0] == "" || c[1] == "" || c[0] == c[1] {
		return errors.New("expected two different columns, such as source,target or 2,3")
	}
	return nil
}

// A size is a flag that holds bytes, and remembers how they were written.
type size struct {
	bytes int64
	text  string // empty if the flag was not given
}

func (s *size) Type() string   { return "size" }
func (s *size) String() string { return s.text }

func (s *size) Set(text string) error {
	n, err := humanize.ParseBytes(text)
	// The parser drops commas, and so would read 1,5G as 15G.
	if err != nil || strings.Contains(text, ",") {
		return errors.New("expected a size such as 64MiB, 2G or 1.5GB")
	}
	*s = size{bytes: int64(min(n, 1<<60)), text: text}
	return nil
}

// A positive is a flag that holds a count, or 0 if it was not given.
type positive int

func (p *positive) Type() string   { return "int" }
func (p *positive) String() string { return strconv.Itoa(int(*p)) }

func (p *positive) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return errors.New("expected a whole number from 1 up")
	}
	*p = positive(n)
	return nil
}

// A fraction is a flag that holds a number from 0 to 1.
type fraction struct {
	value float64
	given bool
}

func (f *fraction) Type() string   { return "number" }
func (f *fraction) String() string { return strconv.FormatFloat(f.value, 'g', -1, 64) }

// nonzero returns the value for the library, which would take a zero for its default.
// The least number above zero gives the same results as zero.
func (f *fraction) nonzero() float64 { return max(f.value, math.SmallestNonzeroFloat64) }

func (f *fraction) Set(text string) error {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !(x >= 0 && x <= 1) {
		return errors.New("expected a number from 0 to 1, such as 0.1")
	}
	*f = fraction{value: x, given: true}
	return nil
}

// A choice is a flag that holds one of a few names.
type choice struct {
	value *string
	names []string
}

func (c choice) Type() string   { return "name" }
func (c choice) String() string { return *c.value }
func (c choice) list() string   { return strings.Join(c.names, ", ") }

// choiceFlag adds a choice. The names take the place of the %s in its usage.
func choiceFlag(f *pflag.FlagSet, value *string, name, usage string, names ...string) {
	c := choice{value, names}
	f.Var(c, name, strings.Replace(usage, "%s", c.list(), 1))
}

func (c choice) Set(text string) error {
	if !slices.Contains(c.names, text) {
		return fmt.Errorf("expected one of %s", c.list())
	}
	*c.value = text
	return nil
}

// outputFlag adds -o, whose value becomes the run's output.
func (e *env) outputFlag(cmd *cobra.Command, usage string) {
	cmd.Flags().FuncP("output", "o", usage, func(path string) error {
		if path == "" {
			return errors.New("expected a path")
		}
		e.output = path
		return nil
	})
}

// needsFlag refuses a command line without a flag, whose value is called what, or
// with an empty one.
func needsFlag(name, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, _ []string) error {
		if f := cmd.Flag(name); !f.Changed || f.Value.String() == "" {
			return fmt.Errorf("expected --%s %s", name, what)
		}
		return nil
	}
}

// needsOutput refuses a command line without -o.
func (e *env) needsOutput(what string) cobra.PositionalArgs {
	return func(*cobra.Command, []string) error {
		if e.output == "" {
			return fmt.Errorf("expected -o %s", what)
		}
		return nil
	}
}
