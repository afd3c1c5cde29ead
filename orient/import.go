// Package orient builds a store from a graph's edges.
//
// It merges duplicate edges, drops self-loops, numbers the vertices by
// descending degree, and points each edge at its lower-numbered end. No list is
// then longer than √(2E). Nothing needs to fit in memory: not the edges, the
// degrees, the ids, nor the neighbours of one hub. The store's bytes depend on
// the graph alone, not on the order of the input, the memory or the threads.
package orient

import (
	"context"
	"errors"
	"path/filepath"
	"sync"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// ErrExists reports a store that Options.Replace did not allow to be replaced.
var ErrExists = errExists

var errExists = store.ErrExists

// Options says how to import. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)

	// Note is told, in one line each, of choices that could surprise.
	Note func(string)

	// Replace allows an existing store to be replaced. Nothing else ever is.
	Replace bool

	// Checkpoint is a directory that holds the import's scratch data and a record of
	// its finished tasks, so that a later import of the same files, with any budget,
	// skips them. Reading the input is one task. The directory is made if need be, and
	// emptied on success. One that holds other files, is in use, or is of input that
	// has changed is refused, and so is a source that is not files.
	Checkpoint string
}

// Result describes an import.
type Result struct {
	Vertices       int64
	Edges          int64
	SelfLoops      int64 // edges of the input that joined a vertex to itself
	DuplicateEdges int64 // other edges of the input that repeated one, in either direction
	Resumed        int   // the tasks that a checkpoint already held
	Usage          extmem.Usage
}

// Import builds a store in dir and returns it open. The store appears whole or
// not at all. If dir is empty the store is temporary: it lives in the budget's
// first scratch directory until it is closed.
func Import(ctx context.Context, src *graphio.Source, dir string, opts Options) (*binfmt.Store, Result, error) {
	source := feed.Unseal(src)
	if source == nil {
		return nil, Result{}, errors.New("no graph to import")
	}
	outputDir := ""
	if dir != "" {
		outputDir = filepath.Dir(filepath.Clean(dir))
	}
	j, err := call.Start(ctx, opts.Budget, opts.Progress, outputDir)
	if err != nil {
		return nil, Result{}, err
	}
	defer j.Finish()
	writer, err := store.Create(j, dir, opts.Replace)
	if err != nil {
		return nil, Result{}, err
	}
	defer writer.Abort()
	im := &importer{job: j, space: spill.NewSpace(j), writer: writer, note: opts.Note}
	var cache *job.Cache
	if opts.Checkpoint != "" {
		if err := im.openCheckpoint(opts.Checkpoint, dir, source); err != nil {
			return nil, Result{}, err
		}
		defer im.checkpoint.Close()
	} else if leastScratchPerEdge*source.Edges/maxCachedBudgets <= j.Memory {
		cache = j.NewCache()
	}
	defer func() { cache.Close() }()
	if dir == "" && j.OnlyCounted {
		writer.OnlyForCounts(cache)
	}
	// Removing large scratch files can wait for the disk for seconds, so it overlaps
	// with what comes next: syncing the store or, if it is temporary, using it.
	removeScratch, handedOver := sync.OnceValue(im.space.Close), false
	defer func() {
		if !handedOver {
			_ = removeScratch() // if this fails, the next run clears what is left
		}
	}()

	// Past a few MiB more memory does little for a worker; below that, writes to
	// scratch space get too short for more workers to help.
	im.workers = int(max(1, min(int64(j.Threads), j.Memory/min(max(j.Memory/8, extmem.MinMemory), 4<<20))))
	if source.Pair != "" {
		err = im.importPair(source.Pair)
	} else {
		err = im.importEdges(source)
	}
	if err != nil {
		return nil, Result{}, im.explainDamage(err, opts.Checkpoint)
	}
	go removeScratch()
	s, err := writer.Commit()
	if err != nil {
		return nil, Result{}, err
	}
	if im.checkpoint != nil {
		im.checkpoint.Done()
	} else if dir == "" {
		handedOver = true
		s.OnClose(removeScratch)
	}
	if writer.ListsOnly() {
		cache = nil // The store has it now.
	}
	return (*binfmt.Store)(s), im.result(s.Shape(), call.Finish(j)), nil
}

// An importer works on positions: the ids made dense, from 0 and in order. phases.go has the
// plan of its work.
type importer struct {
	job     *job.Job
	space   *spill.Space
	writer  *store.Writer
	note    func(string)
	workers int // the most that any phase has
	state   state

	checkpoint *spill.Checkpoint[state] // may be nil
	resumed    int                      // the tasks that it held at the start
}

func (im *importer) result(shape store.Shape, usage extmem.Usage) Result {
	return Result{
		Vertices:       shape.Vertices,
		Edges:          shape.Edges,
		SelfLoops:      im.state.SelfLoops,
		DuplicateEdges: im.state.OtherRecords - shape.Edges,
		Resumed:        im.resumed,
		Usage:          usage,
	}
}

// leastScratchPerEdge is the width of the narrowest keys, for the check of the disk.
const leastScratchPerEdge = 4

// Edges that take this many times the budget go straight to the disk. Little of them could stay
// in memory, and only until the first phase that needs it.
const maxCachedBudgets = 2

// checkScratch fails if the disk is clearly too small. A checkpoint's disk is not checked: part of
// the work may be on it already, and none is lost if it fills.
func (im *importer) checkScratch(edges int64, name string) error {
	if im.checkpoint != nil {
		return nil
	}
	return call.CheckScratch(im.job, 2*leastScratchPerEdge*edges, "importing "+name)
}

// importEdges runs all phases.
func (im *importer) importEdges(src *feed.Source) error {
	if err := im.checkScratch(src.Edges, src.Name); err != nil {
		return err
	}
	if err := im.readOnce(src); err != nil {
		return err
	}
	t, err := im.newTable()
	if err != nil {
		return err
	}
	defer t.close()
	if err := im.dedupe(t); err != nil {
		return err
	}
	classes, err := im.rank(t)
	if err != nil {
		return err
	}
	return im.moveArcs(t, classes, im.ownedHalves(t))
}

// moveArcs runs the phases that follow ranking, and closes the table on the way.
func (im *importer) moveArcs(t *table, classes []store.Class, source halfSource) error {
	cut, err := im.orient(t, classes, source)
	if err != nil {
		return err
	}
	t.close()
	return im.sort(cut)
}
