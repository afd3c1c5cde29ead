package mgt

import (
	"context"
	"errors"
	"slices"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

const (
	// taskCost is the most that an interruption loses. It is short enough even for a slow
	// core or a small budget, with which a task takes several times as long. Shorter tasks
	// would cost more reading, which grows with the square root of their number.
	taskCost = 10 * tasks.Second
	maxTasks = 1 << 14
	// taskBytes is a task with its places in the checkpoint's tables.
	taskBytes = 256
)

// tasksFor returns the number of tasks for a count of the given cost.
func tasksFor(cost int64) int { return int(min(cost/taskCost+1, maxTasks)) }

// countInTasks is Count with a checkpoint. All threads work on one task at a time.
func countInTasks(ctx context.Context, s *store.Store, opts Options, howMany func(cost int64) int) (Result, error) {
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
	all, err := cutTasks(j, s, howMany)
	if err != nil {
		return Result{}, err
	}
	a := j.Arena("the tasks of a count")
	defer a.Free()
	if !a.Reserve(taskBytes * int64(len(all))) {
		return Result{}, a.Err()
	}
	// A pass over nothing refuses a bad kernel or budget before there is a file.
	total, err := pass.Count(j, s, pass.Options{Kernel: opts.Kernel, Tile: new(tasks.Rect)})
	if err != nil {
		return Result{}, err
	}
	j.EndPhase()
	file, done, err := tasks.OpenCheckpoint(j.FS, opts.Checkpoint, outline.Digest, all)
	if err != nil {
		return Result{}, err
	}
	defer file.Close()

	meter.tasks = len(all) - len(done)
	uses := map[pass.Method]int{}
	for _, task := range all {
		if triangles, resumed := done[task]; resumed {
			total.Triangles += triangles
			continue
		}
		found, err := pass.Count(j, s, pass.Options{Kernel: opts.Kernel, Tile: &task})
		if err != nil {
			return Result{}, err
		}
		if err := file.Record(task, found.Triangles); err != nil {
			return Result{}, err
		}
		total.Triangles += found.Triangles
		total.Windows += found.Windows
		// Tasks are of about equal cost, so the method of most tasks did the most work.
		uses[found.Method]++
		if uses[found.Method] > uses[total.Method] {
			total.Method = found.Method
		}
		j.EndPhase()
		meter.finished++
	}
	file.Remove()
	result := newResult(total, call.Finish(j))
	result.Tasks = len(all)
	result.Resumed = len(done)
	return result, nil
}

// cutTasks looks at the store alone, so that any budget makes the same tasks.
func cutTasks(j *job.Job, s *store.Store, howMany func(cost int64) int) ([]tasks.Rect, error) {
	cost, err := pass.Cost(j, s)
	if err != nil {
		return nil, err
	}
	tiles, err := pass.Tiles(j, s, howMany(cost))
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
