package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// unknown stands in a cell for a figure that could not be measured.
const unknown = "n/a"

// A table has labels in its first column, and figures in the others.
type table struct {
	title string
	rows  [][]string // the header first
}

func newTable(title string, header ...string) *table {
	return &table{title, [][]string{header}}
}

func (t *table) add(label string, cells ...string) {
	t.rows = append(t.rows, append([]string{label}, cells...))
}

// String returns Markdown that is padded to read as a table in a terminal too.
func (t *table) String() string {
	widths := make([]int, len(t.rows[0]))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(markdown(cell)), len("--:"))
		}
	}
	var b strings.Builder
	fmt.Fprintf(&b, "### %s\n\n", t.title)
	for n, row := range t.rows {
		fmt.Fprintf(&b, "| %-*s |", widths[0], markdown(row[0]))
		for i, cell := range row[1:] {
			fmt.Fprintf(&b, " %*s |", widths[i+1], markdown(cell))
		}
		if n == 0 {
			fmt.Fprintf(&b, "\n| %s |", strings.Repeat("-", widths[0]))
			for _, width := range widths[1:] {
				fmt.Fprintf(&b, " %s: |", strings.Repeat("-", width-1))
			}
		}
		b.WriteByte('\n')
	}
	return b.String()
}

// markdown escapes what would be markup in a graph's name.
func markdown(text string) string {
	var b strings.Builder
	for _, c := range printable(text) {
		if strings.ContainsRune("\\`*_[]<>|&~$", c) {
			b.WriteByte('\\')
		}
		b.WriteRune(c)
	}
	return b.String()
}

// printable keeps text on one line and free of terminal escapes.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return ' '
	}, text)
}

// figure gives three significant digits, which is all that a timing holds.
func figure(x float64) string {
	if x <= 0 {
		return unknown
	}
	decimals := max(0, 2-int(math.Floor(math.Log10(x))))
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

// mebibytes rounds up, so that a peak over a cap never reads as equal to it.
func mebibytes(bytes int64) string {
	if bytes == 0 {
		return unknown
	}
	return strconv.FormatFloat(math.Ceil(float64(bytes)*10/(1<<20))/10, 'f', 1, 64)
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func geometricMean(values []float64) float64 {
	var sum float64
	for _, x := range values {
		sum += math.Log(x)
	}
	return math.Exp(sum / float64(len(values)))
}

// each maps a row of values.
func each[From, To any](values []From, convert func(From) To) []To {
	row := make([]To, len(values))
	for i, v := range values {
		row[i] = convert(v)
	}
	return row
}
