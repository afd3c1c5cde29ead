package mgt_test

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dmgt-go/dmgt/dmgt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/mgt"
)

var masterBudget = extmem.Budget{Memory: 32 << 20, Threads: 3}

func TestAClusterGivesTheSameAnswers(t *testing.T) {
	master := must(dmgt.NewMaster(t.Context(), dmgt.MasterOptions{Listen: "127.0.0.1:0", CoordinateOnly: true, StateDir: t.TempDir()}))
	defer master.Close()
	ctx, stop := context.WithCancel(t.Context())
	var client sync.WaitGroup
	defer client.Wait()
	defer stop()
	opts := dmgt.ClientOptions{Budget: masterBudget, Dirs: []string{t.TempDir()}}
	client.Go(func() {
		if err := dmgt.RunClient(ctx, master.URL(), opts); err != nil {
			t.Error(err)
		}
	})

	g, distributed := clique(40), master.Distribute(ctx)
	long := func(v int) string { return fmt.Sprintf("%4096d.", v)[1:] }
	listIDs(distributed, t, g, strconv.Itoa, mgt.Options{Budget: masterBudget, Concurrent: true})
	listIDs(distributed, t, clique(20), long, mgt.Options{Budget: masterBudget, Concurrent: true})
	s, _ := graphtest.Import(t, g.Source(strconv.Itoa), "", extmem.Budget{})
	j := must(extmem.Start(distributed, masterBudget, nil))
	defer j.Close()
	checkNumbers(t, j, s, 1<<20)
}

// A cannedCluster answers any pass with the same rows, in one block.
type cannedCluster struct {
	rows    [][3]uint32
	stopped bool // the job was stopped when the rows had been taken
}

func (c *cannedCluster) Pass(j *job.Job, _ *store.Store, _ pass.Op, rows func([][3]uint32) error) (pass.Result, error) {
	err := rows(c.rows)
	c.stopped = j.Err() != nil
	return pass.Result{Method: pass.Rescan}, err
}

func (c *cannedCluster) list(t *testing.T, concurrent bool, visit func(*mgt.Batch) error) (mgt.Result, error) {
	s, _ := graphtest.Import(t, clique(3).Source(strconv.Itoa), "", extmem.Budget{})
	ctx := settings.With(t.Context(), func(s *settings.Settings) { s.Cluster = c })
	return mgt.List(ctx, s, mgt.Options{Budget: masterBudget, Concurrent: concurrent}, visit)
}

func TestAConcurrentListingUsesAllOfTheMastersWorkers(t *testing.T) {
	c := &cannedCluster{rows: slices.Repeat([][3]uint32{{2, 1, 0}}, 100_000)}
	// Each worker's first call returns only when all workers are in theirs.
	var arrived sync.WaitGroup
	arrived.Add(masterBudget.Threads)
	first := make([]sync.Once, masterBudget.Threads)
	result, err := c.list(t, true, func(b *mgt.Batch) error {
		first[b.Worker].Do(arrived.Done)
		arrived.Wait()
		return nil
	})
	if err != nil || result.Triangles != uint64(len(c.rows)) {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestAClustersListingStops(t *testing.T) {
	c := &cannedCluster{rows: slices.Repeat([][3]uint32{{2, 1, 0}}, 100_000)}
	for concurrent, most := range map[bool]int{false: 1, true: masterBudget.Threads} {
		var calls, seen atomic.Int64
		result, err := c.list(t, concurrent, func(b *mgt.Batch) error {
			calls.Add(1)
			seen.Add(int64(len(b.Triangles)))
			return mgt.ErrStop
		})
		if err != nil || c.stopped || calls.Load() > int64(most) || int64(result.Triangles) != seen.Load() {
			t.Errorf("concurrent %v: %d calls gave %+v, %v; the job stopped: %v", concurrent, calls.Load(), result, err, c.stopped)
		}
	}
}

func TestRowsThatAreNoTrianglesAreRefused(t *testing.T) {
	for _, row := range [][3]uint32{{3, 1, 0}, {2, 2, 0}, {2, 0, 1}} {
		c := &cannedCluster{rows: [][3]uint32{row}}
		if result, err := c.list(t, true, func(*mgt.Batch) error { return nil }); err == nil {
			t.Errorf("%v gave %+v", row, result)
		}
	}
}
