package mgt

import (
	"context"
	"errors"
	"os"
	"slices"
	"strconv"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

const (
	// taskCost leaves room for a slow core or a small budget, with which a task
	// takes several times as long. Reading grows with the root of the tasks.
	taskCost = 10 * tasks.Second
	maxTasks = 1 << 14
	// taskBytes is a task with its places in the checkpoint's tables.
	taskBytes = 256
)

// countInTasks is Count with a checkpoint. All threads work on one task at a time.
func countInTasks(ctx context.Context, s *store.Store, opts Options) (Result, error) {
	if opts.Pivots != nil {
		return Result{}, errors.New("a count with a checkpoint is of all pivots")
	}
	meter := taskMeter{report: opts.Progress}
	j, err := s.Start(ctx, opts.Budget, meter.send)
	if err != nil {
		return Result{}, err
	}
	defer j.Finish()
	meter.edges = s.Shape().Edges
	outline, err := s.Outline()
	if err != nil {
		return Result{}, err
	}
	all, err := cutTasks(j, s)
	if err != nil {
		return Result{}, err
	}
	a := j.Arena("the tasks of a count")
	defer a.Free()
	if !a.Reserve(taskBytes * int64(len(all))) {
		return Result{}, a.Err()
	}
	// A pass over nothing refuses a bad kernel or budget before there is a file.
	last, err := pass.Count(j, s, pass.Options{Kernel: opts.Kernel, Tile: new(tasks.Rect)})
	if err != nil {
		return Result{}, err
	}
	j.EndPhase()
	file, done, err := tasks.OpenCheckpoint(j.FS, opts.Checkpoint, outline.Digest, all)
	if err != nil {
		return Result{}, err
	}
	defer file.Close()

	result := Result{Method: Rescan, Kernel: last.Kernel, Tasks: len(all), Resumed: len(done)}
	meter.tasks = len(all) - len(done)
	for _, task := range all {
		if triangles, resumed := done[task]; resumed {
			result.Triangles += triangles
			continue
		}
		if last, err = pass.Count(j, s, pass.Options{Kernel: opts.Kernel, Tile: &task}); err != nil {
			return Result{}, err
		}
		if err := file.Record(task, last.Triangles); err != nil {
			return Result{}, err
		}
		result.Triangles, result.Windows = result.Triangles+last.Triangles, result.Windows+last.Windows
		if last.Method == pass.Route {
			result.Method = Route
		}
		j.EndPhase()
		meter.finished++
	}
	file.Remove()
	result.Usage = call.Finish(j)
	return result, nil
}

// cutTasks looks at the store alone, so that any budget makes the same tasks.
// Tests set their number with the environment variable DMGT_TEST_TASKS.
func cutTasks(j *job.Job, s *store.Store) ([]tasks.Rect, error) {
	n, err := strconv.ParseInt(os.Getenv("DMGT_TEST_TASKS"), 10, 64)
	if err != nil {
		cost, err := pass.Cost(j, s)
		if err != nil {
			return nil, err
		}
		n = cost/taskCost + 1
	}
	tiles, err := pass.Tiles(j, s, int(max(1, min(n, maxTasks))))
	return slices.DeleteFunc(tiles, tasks.Rect.Empty), err
}

// A taskMeter reports the passes of the tasks that are left as one phase, in which
// each stands for an equal share of the edges.
type taskMeter struct {
	report          func(extmem.Progress)
	edges           int64
	tasks, finished int
}

func (m *taskMeter) send(p extmem.Progress) {
	if m.report == nil || m.tasks == 0 {
		return
	}
	share := (float64(m.finished) + float64(p.Done)/float64(max(1, p.Total))) / float64(m.tasks)
	p.Done, p.Total = int64(share*float64(m.edges)), m.edges
	m.report(p)
}
