// Package update adds edges to a store and removes others, and keeps its count of
// triangles exact.
//
// A batch of edges R that leaves a graph G takes with it the triangles of G that
// have an edge in R, and one that joins brings those of the new graph. Each is
// found among the common neighbours of the ends of its first changed edge, so an
// update reads only the neighbourhoods of the changed edges.
//
// The changes go to a small log in the store, which [binfmt.Open] folds in, and
// which an update folds into the store itself once it has grown. A store that was
// folded has the bytes that an import of the changed graph would write.
package update

import (
	"context"
	"fmt"
	"path/filepath"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/changelog"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

// ErrBusy reports a store that another update or an import is writing to.
var ErrBusy = errBusy

var errBusy = store.ErrBusy

// A Batch is the changes of one update. Either graph may be nil.
//
// Its ids are read as if they had been imported with the store's: as text if those
// are text, and otherwise as numbers. An id in Add that is no integer makes all of
// the store's ids text.
type Batch struct {
	// Remove has the edges that go first, if the store has them. Their vertices stay.
	Remove *graphio.Source
	// Add has the edges and vertices that then join, unless the store has them.
	Add *graphio.Source
}

// Options says how to update. The zero value is ready to use.
type Options struct {
	// Budget needs 12 MiB of Memory.
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line each, of outcomes that could surprise.
	Note func(string)

	// Fold folds all changes into the store, however few they are.
	Fold bool
}

// Result describes the graph after an update.
type Result struct {
	Triangles    uint64
	Vertices     int64
	Edges        int64
	RemovedEdges int64 // the edges of Batch.Remove that the graph had
	AddedEdges   int64 // the edges of Batch.Add that it then lacked
	NewVertices  int64 // the vertices of Batch.Add that it lacked
	LoggedEdges  int64 // the edges in the log, which is empty after a fold
	Usage        extmem.Usage
}

// minMemory holds the largest log, with a batch of some thousand edges.
const minMemory = 12 << 20

// Apply changes the store in dir. After an error or a crash the store holds the
// old graph or the new one, and applying the batch again is safe. Stores that are
// open keep the old graph.
//
// The first update of a store counts all its triangles, and sorts its edges by
// their other end. The first after a fold only sorts. A batch that is too large for
// the budget, or changes the kind of the ids, costs an import and a count.
func Apply(ctx context.Context, dir string, batch Batch, opts Options) (Result, error) {
	u, err := begin(ctx, dir, opts)
	if err != nil {
		return Result{}, err
	}
	defer u.close()
	if err := u.importBatch(batch); err != nil {
		return Result{}, err
	}
	if err := u.apply(); err != nil {
		return Result{}, err
	}
	u.noteSurprises()
	return u.result, nil
}

// begin checks the budget and locks the store. The caller must close the result.
func begin(ctx context.Context, dir string, opts Options) (*updater, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if opts.Budget.Memory == 0 {
		opts.Budget.Memory = max(minMemory, extmem.DefaultMemory())
	}
	if opts.Budget.Memory < minMemory {
		return nil, &extmem.BudgetError{What: "an update", Have: opts.Budget.Memory, Need: minMemory}
	}
	editor, err := changelog.Edit(settings.From(ctx).FS, dir)
	if err != nil {
		return nil, err
	}
	if len(opts.Budget.TempDirs) == 0 {
		// The store's directory can be written, and its disk is the one meant for the graph.
		opts.Budget.TempDirs = []string{filepath.Clean(dir)}
	}
	return &updater{ctx: ctx, opts: opts, dir: dir, editor: editor, base: editor.Base}, nil
}

func (u *updater) close() {
	u.closeBatch()
	u.editor.Close()
}

func (u *updater) noteSurprises() {
	if absent := u.toRemove - u.result.RemovedEdges; absent > 0 {
		u.note("%d of the %d edges to remove were not in the graph", absent, u.toRemove)
	}
	if u.result.NewVertices > 0 && u.base.Shape().Kind == ident.Text {
		u.note("%d of the ids to add were new, and became vertices; text ids match only if spelled alike", u.result.NewVertices)
	}
}

// An updater runs one update as a series of steps, each with the whole budget.
type updater struct {
	ctx    context.Context
	opts   Options
	dir    string
	editor *changelog.Editor
	base   *store.Store

	remove, add *store.Store // the batch; nil once closed, or if there is none
	toRemove    int64
	strangers   atomic.Int64 // edges to remove whose ids are not of the store's kind
	result      Result
}

func (u *updater) apply() error {
	done := false
	err := u.step(func(j *job.Job) (err error) {
		done, err = u.amend(j)
		return err
	})
	if done || err != nil {
		return err
	}
	return u.rebuild()
}

func (u *updater) step(work func(*job.Job) error) error {
	j, err := call.Start(u.ctx, u.opts.Budget, u.opts.Progress, "")
	if err != nil {
		return err
	}
	defer func() { call.AddUsage(&u.result.Usage, call.Finish(j)) }()
	return work(j)
}

func (u *updater) note(format string, args ...any) {
	if u.opts.Note != nil {
		u.opts.Note(fmt.Sprintf(format, args...))
	}
}

// totalRecipe describes the count of a store's data files, as a derived set. Unless
// the count is known, building it takes a pass.
func totalRecipe(j *job.Job, s *store.Store, known *uint64) derived.Recipe {
	return derived.Recipe{Name: "triangles", Version: 1, Build: func(w *store.Writer) error {
		if known == nil {
			result, err := pass.Count(j, s, pass.Options{})
			if err != nil {
				return err
			}
			known = &result.Triangles
		}
		w.SetValue("triangles", int64(*known))
		return nil
	}}
}

// total returns the triangles of a store's data files, and keeps that with them.
func total(j *job.Job, s *store.Store, known *uint64) (uint64, error) {
	set, err := derived.Build(j, s, totalRecipe(j, s, known))
	if err != nil {
		return 0, err
	}
	return uint64(set.Value("triangles")), set.Close()
}

// replace puts a staged store in place, with its count, and closes it.
func (u *updater) replace(j *job.Job, staged *store.Store, triangles *uint64) (err error) {
	u.closeBatch() // its files may lie in the directory that goes
	u.result.Vertices = staged.Shape().Vertices
	u.result.Edges = staged.Shape().Edges
	u.result.Triangles, err = total(j, staged, triangles)
	_ = staged.Close()
	if err != nil {
		return err
	}
	return u.editor.Replace(j)
}
