// Package report describes a graph on one HTML page that needs no script and no
// other file.
//
// The analytics run one after another, each with the whole budget, and each result
// is cut down to a few dozen points before the next begins. So neither the memory
// nor the page grows with the graph. The page holds no times or dates.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/analytics/clustering"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
)

// Options says what goes on the page. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line each, of sections that are left out unasked.
	Note func(string)

	Title string   // any bytes
	All   bool     // work out the costly sections too, if they fit the budget
	Skip  []string // names from [Sections]

	// Cap returns the --memory that leaves a budget. Nil means the budget itself.
	Cap func(budget int64) int64
}

// Result is a page, and what making it took.
type Result struct {
	Page      []byte
	Triangles uint64
	LeftOut   []string       // names from [Sections]
	Usage     []extmem.Usage // of each call
}

// Sections returns the names of the page's sections, in order.
func Sections() (names []string) {
	for _, s := range sections {
		names = append(names, s.name)
	}
	return names
}

// Make measures a graph, and returns its page.
func Make(ctx context.Context, s *binfmt.Store, opts Options) (Result, error) {
	opts.Budget.Memory = cmp.Or(opts.Budget.Memory, extmem.DefaultMemory())
	return (&survey{ctx: ctx, store: s, opts: opts, limit: maxCost}).run()
}

// A survey is one report in the making.
type survey struct {
	ctx   context.Context
	store *binfmt.Store
	opts  Options
	limit float64 // on the cost of a section

	info   binfmt.Info
	stats  clustering.Result
	wedges float64
	usage  []extmem.Usage
}

func (s *survey) run() (_ Result, err error) {
	s.info = s.store.Info()
	s.stats, err = clustering.Measure(s.ctx, s.store, clustering.Options{Budget: s.opts.Budget, Progress: s.opts.Progress}, nil)
	if err != nil {
		return Result{}, err
	}
	s.wedges, _ = s.stats.Wedges.Float64()
	s.usage = append(s.usage, s.stats.Usage)

	result := Result{Triangles: s.stats.Triangles, LeftOut: []string{}}
	var cards []markup
	for _, section := range sections {
		body, omitted, err := s.fill(section)
		if err != nil {
			return Result{}, err
		}
		if omitted != nil {
			result.LeftOut = append(result.LeftOut, section.name)
			body = omitted.markup()
		}
		if omitted != nil && omitted != skipped && s.opts.Note != nil {
			s.opts.Note(omitted.note(section))
		}
		cards = append(cards, card(section, body))
	}
	result.Page, result.Usage = s.page(cards), s.usage
	return result, nil
}

// fill returns what a section shows, or why it is left out.
func (s *survey) fill(section section) (markup, *omission, error) {
	switch {
	case slices.Contains(s.opts.Skip, section.name):
		return "", skipped, nil
	case s.info.Edges == 0:
		return blank("The graph has no edges."), nil, nil
	case s.stats.Triangles == 0 && section.withoutTriangles != "":
		return blank("The graph has no triangles, so " + section.withoutTriangles + "."), nil, nil
	}
	if section.cost != nil && !s.opts.All {
		if omitted := s.weigh(section.cost(s)); omitted != nil {
			return "", omitted, nil
		}
	}
	body, err := section.show(s)
	if short, ok := errors.AsType[*extmem.BudgetError](err); ok {
		return "", &omission{"it does not fit the memory", "add", []string{s.memoryFlag(short.Need)}}, nil
	}
	return body, nil, err
}

// An omission is why a section is left out, and what to do with one of which flags to get it.
type omission struct {
	reason, verb string
	flags        []string
}

var skipped = &omission{"it was skipped on request", "take it out of", []string{"--skip"}}

func (o *omission) note(s section) string {
	return fmt.Sprintf("the section %s is left out: %s; %s %s, or see '%s'", s.name, o.reason, o.verb, strings.Join(o.flags, " or "), s.command)
}

func (o *omission) markup() markup {
	flags := format(`<code>%s</code>`, o.flags[0])
	for _, flag := range o.flags[1:] {
		flags += format(` or <code>%s</code>`, flag)
	}
	return format(`<div class="blank omitted"><p><strong>Left out:</strong> %s.</p><p>To get it, %s %s.</p></div>`, o.reason, o.verb, flags)
}
