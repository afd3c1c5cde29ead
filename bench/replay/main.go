// Replay simulates a cluster. It cuts a store's triangles as a master would for
// some cores, times each task alone on one core of this machine, and hands those
// times out as the work queue does: in order, each to the first idle core.
//
//	go run ./bench/replay [flags] STORE...
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"slices"
	"time"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

var (
	cores   = flag.Int("cores", 128, "cores to simulate")
	slow    = flag.Int("slow", 43, "how many of them are half as fast")
	memory  = flag.Int64("mib", 36, "the budget of each core, in MiB")
	latency = flag.Duration("latency", 500*time.Microsecond, "what a core waits for the queue with each task")
	runs    = flag.Int("runs", 3, "runs of each task, of which the median counts")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if flag.NArg() == 0 || *cores < 1 || *slow < 0 || *slow > *cores || *runs < 1 {
		log.Fatal("usage: replay [flags] STORE...; -help lists the flags")
	}
	fmt.Printf("A simulation of %d cores, %d of them half as fast, from measured task times.\n\n", *cores, *slow)
	fmt.Println("| Graph | Tasks | One task, s | All tasks, s | Finish, ms | Efficiency | Against one task |\n|---|--:|--:|--:|--:|--:|--:|")
	for _, dir := range flag.Args() {
		if err := report(context.Background(), dir); err != nil {
			log.Fatal(err)
		}
	}
}

func report(ctx context.Context, dir string) error {
	opened, err := binfmt.Open(ctx, dir, binfmt.Options{})
	if err != nil {
		return err
	}
	defer opened.Close()
	s := (*store.Store)(opened)
	whole, all, err := cutTasks(ctx, s)
	if err != nil {
		return err
	}
	alone, want, err := measure(ctx, s, []tasks.Task{{Rect: whole}})
	if err != nil {
		return err
	}
	times, found, err := measure(ctx, s, all)
	if err != nil {
		return err
	}
	if found != want {
		return fmt.Errorf("%s: the tasks hold %d triangles, and the store %d", dir, found, want)
	}
	var work time.Duration
	for _, t := range times {
		work += t
	}
	finish := replay(times, *cores, *slow, *latency)
	capacity := (float64(*cores) - float64(*slow)/2) * finish.Seconds()
	fmt.Printf("| %s | %d | %.2f | %.2f | %.1f | %.1f%% | %.0f%% |\n", filepath.Base(dir), len(all),
		alone[0].Seconds(), work.Seconds(), 1000*finish.Seconds(), 100*work.Seconds()/capacity, 100*alone[0].Seconds()/capacity)
	return nil
}

func cutTasks(ctx context.Context, s *store.Store) (tasks.Rect, []tasks.Task, error) {
	j, err := call.Start(ctx, extmem.Budget{}, nil, "")
	if err != nil {
		return tasks.Rect{}, nil, err
	}
	defer j.Finish()
	hubs, _, err := pass.CountHubs(j, s)
	if err != nil {
		return tasks.Rect{}, nil, err
	}
	a := j.Arena("cutting the tasks")
	defer a.Free()
	model, err := tasks.Measure(j, a, s, hubs, *cores)
	if err != nil {
		return tasks.Rect{}, nil, err
	}
	return model.Whole(), model.Tasks(model.Whole(), tasks.Options{Cores: *cores}), nil
}

// measure runs the tasks as a client with one thread does.
func measure(ctx context.Context, s *store.Store, all []tasks.Task) (medians []time.Duration, triangles uint64, err error) {
	times := make([][]time.Duration, len(all))
	for range *runs {
		triangles = 0
		for i, t := range all {
			start := time.Now()
			j, err := call.Start(ctx, extmem.Budget{Memory: *memory << 20, Threads: 1}, nil, "")
			if err != nil {
				return nil, 0, err
			}
			result, err := pass.Count(j, s, pass.Options{Tile: &t.Rect})
			j.Finish()
			if err != nil {
				return nil, 0, err
			}
			times[i] = append(times[i], time.Since(start))
			triangles += result.Triangles
		}
	}
	for _, t := range times {
		slices.Sort(t)
		medians = append(medians, t[len(t)/2])
	}
	return medians, triangles, nil
}

// replay returns when the last task ends. The slow cores come first, and so get
// the longest tasks.
func replay(times []time.Duration, cores, slow int, latency time.Duration) time.Duration {
	idle := make([]time.Duration, cores)
	for _, t := range times {
		core := slices.Index(idle, slices.Min(idle))
		if core < slow {
			t *= 2
		}
		idle[core] += latency + t
	}
	return slices.Max(idle)
}
