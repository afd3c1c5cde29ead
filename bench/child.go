package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

// taskVar makes bench a child that does one task and prints JSON. Calls of the
// library run in a child, so that each has a peak of its own.
const taskVar = "BENCH_TASK"

const (
	// childGCPercent keeps the heap small, as the dmgt command does.
	childGCPercent = 25
	// spareProcs let the goroutines that stand in for the kernel's write-back run
	// at once, and not only when a busy worker is preempted.
	spareProcs = 4
)

type action string

const (
	listAction action = "list"
	warmAction action = "warm"
	coldAction action = "cold"
	diskAction action = "disk"
)

// A task is the orders of a child.
type task struct {
	Action action
	Form   form
	Path   string
	Budget extmem.Budget
	Bytes  int64 // for diskAction
}

func (t task) command() (command, error) {
	self, err := os.Executable()
	if err != nil {
		return command{}, err
	}
	// The path goes as an argument, because JSON would change a name that is not UTF-8.
	args := append([]string{self, t.Path}, t.Budget.TempDirs...)
	t.Path, t.Budget.TempDirs = "", nil
	orders, err := json.Marshal(t)
	return command{args: args, env: []string{taskVar + "=" + string(orders)}}, err
}

// library is a child that calls the library with the budget that dmgt reported.
func (r *rig) library(name string, a action, from form, like *summary) *contestant {
	return r.ours(name, from, parseCount, func(_ context.Context, h heat) (command, error) {
		budget := extmem.Budget{Memory: like.Budget, Threads: like.Threads, TempDirs: []string{h.dir}}
		c, err := task{Action: a, Form: from, Path: h.input, Budget: budget}.command()
		c.memoryCap = r.memory
		return c, err
	})
}

// runChild returns the exit status.
func runChild(ctx context.Context, orders string, args []string, stdout, stderr io.Writer) int {
	result, err := perform(ctx, orders, args)
	if err == nil {
		err = json.NewEncoder(stdout).Encode(result)
	}
	if err != nil {
		fmt.Fprintln(stderr, printable(err.Error()))
		return 1
	}
	return 0
}

func perform(ctx context.Context, orders string, args []string) (any, error) {
	var t task
	if json.Unmarshal([]byte(orders), &t) != nil || len(args) == 0 {
		return nil, errors.New(taskVar + " is for bench's own use; unset it")
	}
	t.Path, t.Budget.TempDirs = args[0], args[1:]
	debug.SetGCPercent(childGCPercent)
	runtime.GOMAXPROCS(t.Budget.Threads + spareProcs)
	switch t.Action {
	case listAction, warmAction:
		return t.pass(ctx)
	case coldAction:
		return t.coldPass(ctx)
	case diskAction:
		return measureDisk(ctx, t.Path, t.Bytes)
	}
	return nil, fmt.Errorf("unknown action %q", t.Action)
}

// pass opens or imports the graph, and lists or counts its triangles.
func (t task) pass(ctx context.Context) (*summary, error) {
	start := time.Now()
	s := &summary{Seconds: map[string]float64{}}
	store, err := t.open(ctx, s)
	if err != nil {
		return nil, err
	}
	var result mgt.Result
	if t.Action == listAction {
		result, s.IDSum, err = sumIDs(ctx, store, t.Budget)
	} else {
		result, err = mgt.Count(ctx, store, mgt.Options{Budget: t.Budget})
	}
	if err := errors.Join(err, store.Close()); err != nil {
		return nil, err
	}
	s.add(result.Usage)
	s.Triangles, s.Kernel = result.Triangles, result.Kernel
	s.Seconds["total"] = time.Since(start).Seconds()
	return s, nil
}

func (t task) open(ctx context.Context, s *summary) (*binfmt.Store, error) {
	if t.Form == asStore {
		return binfmt.Open(ctx, t.Path, binfmt.Options{Budget: t.Budget})
	}
	src, err := graphio.Open(ctx, graphio.Options{Budget: t.Budget}, t.Path)
	if err != nil {
		return nil, err
	}
	store, result, err := orient.Import(ctx, src, "", orient.Options{Budget: t.Budget})
	s.add(result.Usage)
	return store, err
}

func (s *summary) add(u extmem.Usage) {
	s.Read += u.BytesRead
	s.Written += u.BytesWritten
	for _, p := range u.Phases {
		if _, seen := s.Seconds[p.Name]; !seen {
			s.Phases = append(s.Phases, p.Name)
		}
		s.Seconds[p.Name] += p.Time.Seconds()
	}
}

// sumIDs lists with a callback that reads every id. The result counts the
// triangles that the callback saw.
func sumIDs(ctx context.Context, store *binfmt.Store, budget extmem.Budget) (mgt.Result, int64, error) {
	tallies := make([]struct {
		triangles uint64
		sum       int64
		_         [112]byte // keeps workers off each other's cache lines
	}, budget.Threads)
	result, err := mgt.List(ctx, store, mgt.Options{Budget: budget, Concurrent: true}, func(b *mgt.Batch) error {
		var sum int64
		triangles := b.Triangles
		for i := range triangles {
			t := &triangles[i]
			sum += t[0] + t[1] + t[2]
		}
		tallies[b.Worker].sum += sum
		tallies[b.Worker].triangles += uint64(len(triangles))
		return nil
	})
	var sum int64
	result.Triangles = 0
	for _, t := range tallies {
		result.Triangles += t.triangles
		sum += t.sum
	}
	return result, sum, err
}
