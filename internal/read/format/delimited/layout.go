package delimited

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// A layout is what the first rows say about all of them.
type layout struct {
	dialect
	start       int // of the first edge, in the head
	linesBefore int64
	columns     [2]int
	width       int
	header      []string
	nameBytes   int  // of the first endpoint's name in the header
	shortHeader bool // it leaves out the column of row names, as R's does
	numeric     bool // most ids are integers
	integers    bool // all are
	tags        bool // ids may start with # or %
	loose       bool // a row without a tab is split at blanks
	vouched     bool // the user has said where the ids are
	labels      bool // the rows are vertices with labels, not edges
	size        *sizeLine
	gaps        *reading.Gaps // if rows start with two integers
}

// A guess is the work of finding a layout.
type guess struct {
	layout
	r       *reading.Reading
	c       *input.Content
	head    head
	sampled []sampled // with comments
	rows    []sampled // without, and from the first edge on once that is known
	notes   []string  // held back, so that a refusal comes alone
}

func (g *guess) notef(format string, args ...any) {
	g.notes = append(g.notes, fmt.Sprintf(format, args...))
}

func quote(text string) string { return reading.Quote([]byte(text)) }

func guessLayout(r *reading.Reading, c *input.Content, h head) (*layout, error) {
	arena := r.Job.Arena("reading")
	defer arena.Free()
	if !arena.Reserve(min(sampleMemory, r.Job.Free())) {
		return nil, arena.Err()
	}
	g := &guess{r: r, c: c, head: h}
	g.columns = [2]int{0, 1}
	g.width = 2
	g.vouched = r.Columns[0] != "" || r.Format == "edgelist"
	g.findSeparator()
	if len(g.rows) > 0 {
		if err := g.findTable(); err != nil {
			return nil, err
		}
	}
	g.linesBefore = h.linesBefore + countLines(h.text[:min(g.start, h.whole)])
	g.start = min(g.start, len(h.text))
	for _, note := range g.notes {
		r.Notef(c, "%s", note)
	}
	l := g.layout
	return &l, nil
}

func (g *guess) findSeparator() {
	var rival byte
	if g.separator, g.start = declaredSeparator(g.head); g.separator == 0 {
		g.separator, rival = guessSeparator(g.head)
	}
	if rival != 0 {
		g.notef("split the rows at %q, though %q fits as well; a first line sep=%c picks that", g.separator, rival, rival)
	}
	g.sampled = g.sample(g.head, g.start, false)
	g.rows = withoutComments(g.sampled)
	if g.separator != '\t' {
		return
	}
	// An edge list may mix tabs and spaces, if no id has a space in it.
	tabbed := slices.DeleteFunc(slices.Clone(g.rows), func(r sampled) bool { return r.width < 2 })
	spaced := count(tabbed, func(r sampled) bool { return strings.Contains(r.cell(0)+r.cell(1), " ") }) > 0
	first := slices.IndexFunc(g.rows, func(r sampled) bool { return r.width > 1 })
	mixed := first >= 0 && len(g.rows)-first > len(tabbed)
	if g.loose = !spaced && (mixed || most(tabbed, startsWithNumbers)); g.loose {
		g.sampled = g.sample(g.head, g.start, true)
		g.rows = withoutComments(g.sampled)
	}
}

func (g *guess) findTable() error {
	if g.r.IsVertex != nil {
		return g.findLabels()
	}
	if err := g.refuseSyntax(); err != nil {
		return err
	}
	g.skipTitles()
	names := g.findHeader()
	if err := g.findColumns(names); err != nil {
		return err
	}
	if names == nil && g.r.Header == reading.HeaderAuto {
		g.findSizeLine()
	}
	g.judgeIDs()
	g.findGaps()
	if err := g.refuseShape(); err != nil || len(g.rows) == 0 {
		return err
	}
	g.findExtras()
	return nil
}

func (l *layout) findGaps() {
	if l.numeric && l.columns == [2]int{0, 1} && (l.header == nil || l.width == 2) {
		l.gaps = new(reading.Gaps)
		l.gaps.Between[l.separator] = true
		l.gaps.Between['\t'] = l.separator == blanks || l.separator == '\t'
		if l.header == nil {
			l.gaps.After = l.gaps.Between
		}
	}
}

// skip moves the start of the edges past the first n rows.
func (g *guess) skip(n int) {
	g.start, g.rows = g.rows[n-1].end, g.rows[n:]
}

func (g *guess) findColumns(names []string) (err error) {
	for _, r := range g.rows {
		g.width = max(g.width, len(r.cells))
	}
	widest, usual := g.width, usualWidth(g.rows)
	g.width = max(2, usual)
	if names == nil && g.separator == blanks && g.vouched {
		g.width = widest
	}
	if names != nil {
		// R names no column for its row names, which are all different.
		g.shortHeader = names[0] != "" && !isNumber(names[0]) && len(values(g.rows, 0)) == len(g.rows) &&
			all(g.rows, func(r sampled) bool { return r.width == len(names)+1 && r.cell(len(names)) != "" }) &&
			(countsRows(g.rows) || all(g.rows, func(r sampled) bool { return r.quoted }) || shared(g.rows, 1, 2) > shared(g.rows, 0, 1))
		if g.shortHeader {
			names = slices.Insert(names, 0, "")
			g.notef("the header is one cell short, so the first column was taken as row names; --columns A,B picks the ids by number")
		}
		g.header = names
		g.width = max(2, len(names))
		g.r.Names = names
		if len(names) > 2 && !g.vouched && slices.Contains([]string{"id", "edge_id", "edgeid"}, strings.ToLower(names[0])) && len(values(g.rows, 0)) == len(g.rows) {
			names = append([]string{""}, names[1:]...) // the edges' own ids are a row index
		}
	} else if len(g.r.Names) == usual && g.r.Header != reading.HeaderNo {
		names = g.r.Names
	}
	if err := g.refuseOtherTables(); err != nil {
		return err
	}

	switch {
	case names != nil:
		g.columns[0], g.columns[1], err = g.r.Endpoints(g.c, names)
		if err != nil {
			return err
		}
		if g.header != nil {
			g.nameBytes = len(g.header[g.columns[0]])
		} else if g.columns != [2]int{0, 1} && g.r.Columns[0] == "" {
			g.notef("has no header, so the columns of the file before it were taken; --columns A,B picks others")
		}
	case g.r.Columns[0] != "":
		for end, column := range g.r.Columns {
			n, err := strconv.Atoi(column)
			if err != nil || n < 1 || n > widest {
				return reading.Errorf(g.c, g.rows[0].line, "--columns names %s, but the table has %d columns and no header", quote(column), widest)
			}
			g.columns[end], g.width = n-1, max(g.width, n)
		}
		if g.columns[0] == g.columns[1] {
			return fmt.Errorf("%s: --columns names column %d twice", g.c.Name, g.columns[0]+1)
		}
	}
	return nil
}

// countsRows reports whether the first column numbers the rows from 0 or 1.
func countsRows(rows []sampled) bool {
	for i, r := range rows {
		if first, err := strconv.Atoi(rows[0].cell(0)); err != nil || first>>1 != 0 || r.cell(0) != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

// judgeIDs finds out what the ids are like.
func (g *guess) judgeIDs() {
	var integers, fractions, others int
	for _, r := range g.rows {
		if g.header != nil && slices.Equal(r.cells, g.header) {
			continue
		}
		for _, column := range g.columns {
			id := []byte(r.cell(column))
			switch digits, err := expand(id); {
			case len(id) == 0 || quoting.IsMissing(id):
			case isInteger(id) || digits != nil || err != nil:
				integers++
			case isNumber(string(id)) && strings.ContainsAny(string(id), ".,"):
				fractions++
				fallthrough
			default:
				others++
				g.tags = g.tags || isTag(string(id)) && !r.quoted
			}
		}
	}
	g.numeric, g.integers = integers > others, integers > 0 && others == 0
	g.tags = g.tags || g.header != nil && g.separator != blanks && !(g.numeric && most(g.sampled, func(r sampled) bool { return !r.comment }))
	if fractions > 0 && fractions == others && !g.numeric {
		g.notef("the ids in columns %d and %d are numbers with fractions, and were read as text; --columns A,B picks other columns", g.columns[0]+1, g.columns[1]+1)
	}
}
