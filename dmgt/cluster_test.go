package dmgt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/mgt"
)

// The faults of real processes are tested with the command.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var budget = extmem.Budget{Memory: 24 << 20, Threads: 2}

func startMaster(t *testing.T, opts MasterOptions) *Master {
	if opts.URL == "" {
		opts.Listen = "127.0.0.1:0"
	}
	if opts.StateDir == "" {
		opts.StateDir = graphtest.ScratchDir(t)
	}
	m := must(NewMaster(t.Context(), opts))
	t.Cleanup(func() { must(0, m.Close()) })
	return m
}

func startClient(t *testing.T, url string, opts ClientOptions) (dir string) {
	opts.Dirs = append(opts.Dirs, t.TempDir())
	if opts.Budget.Memory == 0 {
		opts.Budget = budget
	}
	var group sync.WaitGroup
	group.Go(func() {
		if err := RunClient(t.Context(), url, opts); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(group.Wait)
	return opts.Dirs[0]
}

// connect returns a connection of the test's own to a master's server.
func connect(t *testing.T, m *Master) *queue.Link {
	link := must(queue.Dial(m.URL(), queue.Security{}))
	t.Cleanup(link.Close)
	return link
}

// patience is longer than any test takes.
const patience = 2 * time.Minute

func load(t *testing.T, g graphtest.Graph, dir string) *binfmt.Store {
	s, _ := graphtest.Import(t, g.Source(graphtest.Namings[0]), dir, budget)
	return s
}

// groups returns a graph of overlapping cliques in a ring, and its triangles.
func groups(vertices, width int) (g graphtest.Graph, triangles uint64) {
	for v := range vertices {
		for step := 1; step <= width; step++ {
			g = append(g, [2]int{v, (v + step) % vertices})
		}
	}
	return g, uint64(vertices * width * (width - 1) / 2)
}

func counts(t *testing.T, m *Master, s *binfmt.Store, want uint64) {
	t.Helper()
	if got, err := mgt.Count(m.Distribute(t.Context()), s, mgt.Options{Budget: budget}); got.Triangles != want || err != nil {
		t.Errorf("counted %d with %v, want %d", got.Triangles, err, want)
	}
}

func TestEveryStrategyAndOperationMatchesTheTwin(t *testing.T) {
	graphtest.Seeds(t, 12, func(t *testing.T, r *rand.Rand) {
		g, naming := graphtest.Random(r, 1+r.IntN(20_000)>>r.IntN(6)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		s, _ := graphtest.Import(t, g.Source(naming), "", budget)
		opts := MasterOptions{Clients: 1 + r.IntN(4), CoordinateOnly: r.IntN(3) > 0, Strategy: []Strategy{Replicate, Overlap, Surrogate, Grid}[r.IntN(4)]}
		m := startMaster(t, opts)
		for range opts.Clients {
			startClient(t, m.URL(), ClientOptions{Budget: extmem.Budget{Memory: 13<<20 + r.Int64N(20<<20), Threads: 1 + r.IntN(4)}})
		}
		want, ctx := g.Triangles(), m.Distribute(t.Context())
		counts(t, m, s, uint64(len(want)))

		vertexOf := map[string]int{}
		for v := range g.Neighbors() {
			vertexOf[naming(v)] = v
		}
		var listed [][3]int
		must(mgt.List(ctx, s, mgt.Options{Budget: budget}, func(b *mgt.Batch) error {
			for _, t := range b.Triangles {
				vertex := func(i int) int { return vertexOf[string(b.AppendID(nil, t[i]))] }
				listed = append(listed, [3]int{vertex(0), vertex(1), vertex(2)})
			}
			return nil
		}))
		graphtest.Sort(listed)
		if !slices.Equal(listed, want) {
			t.Errorf("%+v listed %d triangles that are not the %d wanted", opts, len(listed), len(want))
		}

		// The local credits have naive twins of their own.
		credits := func(ctx context.Context, unit pass.Unit) []uint32 {
			j := must(call.Start(ctx, budget, nil, ""))
			defer j.Finish()
			var mu sync.Mutex
			sums := make([]uint32, max(s.Info().Vertices, s.Info().Edges))
			must(pass.Credits(j, (*store.Store)(s), pass.Options{}, unit, func(_ int, keys []uint64, counts []uint32) error {
				mu.Lock()
				defer mu.Unlock()
				for i, key := range keys {
					sums[key] += counts[i]
				}
				return nil
			}))
			return sums
		}
		for _, unit := range []pass.Unit{pass.Vertices, pass.Edges} {
			if !slices.Equal(credits(ctx, unit), credits(t.Context(), unit)) {
				t.Errorf("%+v credited unit %d otherwise than one machine", opts, unit)
			}
		}
		done := 0
		for _, c := range m.Report().Clients {
			done += c.Tasks
		}
		if report := m.Report(); done != report.Tasks || len(want) > 0 && done < 4 {
			t.Errorf("the clients did %d tasks: %+v", done, report)
		}
	})
}

func TestCommunitiesAreThoseOfOneMachine(t *testing.T) {
	graphtest.Seeds(t, 5, func(t *testing.T, r *rand.Rand) {
		var g graphtest.Graph
		for range 300_000 {
			u := r.IntN(20_000)
			g = append(g, [2]int{u, u&^255 + r.IntN(256+r.IntN(2)*600)})
		}
		opts := community.Options{Budget: budget, Seed: r.Uint64(), Iterations: 1}
		opts.Method = []community.Method{community.Leiden, community.Louvain, community.Infomap, community.Hybrid}[r.IntN(4)]
		s, m := load(t, g, ""), startMaster(t, MasterOptions{Clients: 2, CoordinateOnly: r.IntN(3) > 0})
		for i := range 2 { // the first holds too little to keep the graph in memory
			startClient(t, m.URL(), ClientOptions{Budget: extmem.Budget{Memory: 13 << 20 << i, Threads: 1 + i}})
		}
		detect := func(ctx context.Context) (labels []int64) {
			must(community.Detect(ctx, s, opts, func(row community.Row) error { labels = append(labels, row.Community); return nil }))
			return labels
		}
		if !slices.Equal(detect(m.Distribute(t.Context())), detect(t.Context())) {
			t.Errorf("%+v gave other communities than one machine", opts)
		}
		if report := m.Report(); report.Tasks < 20 {
			t.Errorf("only %d tasks were shared out", report.Tasks)
		}
	})
}

func received(m *Master) (bytes int64) {
	for _, c := range m.Report().Clients {
		bytes += c.BytesReceived
	}
	return bytes
}

func TestPartsAreSentOnceAndAreSmallerThanCopies(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(1, 1))
	var g graphtest.Graph
	for range 60_000 {
		g = append(g, [2]int{r.IntN(20_000), r.IntN(20_000)})
	}
	s := load(t, g, "")
	want := uint64(len(g.Triangles()))
	sent := map[Strategy]int64{}
	for _, strategy := range []Strategy{Replicate, Overlap, Surrogate, Grid} {
		t.Run(string(strategy), func(t *testing.T) {
			m := startMaster(t, MasterOptions{Clients: 4, CoordinateOnly: true, Strategy: strategy})
			for range 4 {
				startClient(t, m.URL(), ClientOptions{})
			}
			counts(t, m, s, want)
			sent[strategy] = received(m)
			if strategy == Replicate {
				// A client that is slow to copy may miss the whole job.
				most := slices.MaxFunc(m.Report().Clients, func(a, b ClientReport) int { return int(a.BytesReceived - b.BytesReceived) })
				sent[strategy] = 4 * most.BytesReceived
			} else if sent[strategy] > sent[Replicate]*3/4 {
				t.Errorf("sent %v", sent)
			}
			if strategy == Grid || strategy == Overlap {
				counts(t, m, s, want)
				if received(m) != sent[strategy] {
					t.Errorf("a second job raised the bytes sent from %d to %d", sent[strategy], received(m))
				}
			}
		})
	}
}

func TestSmallDisksGetMoreParts(t *testing.T) {
	t.Parallel()
	g, want := groups(20_000, 6)
	s := load(t, g, "")
	for _, strategy := range []Strategy{"", Overlap, Surrogate} {
		t.Run(string(strategy), func(t *testing.T) {
			m := startMaster(t, MasterOptions{Clients: 2, CoordinateOnly: true, Strategy: strategy})
			for range 2 {
				startClient(t, m.URL(), ClientOptions{MaxBytes: 4 * s.Info().Edges / 2})
			}
			counts(t, m, s, want)
			if m.Report().Strategy == Replicate {
				t.Error("the graph was replicated")
			}
		})
	}
	t.Run("replicate", func(t *testing.T) {
		m := startMaster(t, MasterOptions{CoordinateOnly: true, Strategy: Replicate, StateDir: t.TempDir()})
		startClient(t, m.URL(), ClientOptions{MaxBytes: 1000})
		if _, err := mgt.Count(m.Distribute(t.Context()), s, mgt.Options{Budget: budget}); err == nil || !strings.Contains(err.Error(), "room for 1000 B") {
			t.Errorf("got %v", err)
		}
	})
}

func TestOnlyStoresUnderSharedAreReadInPlace(t *testing.T) {
	t.Parallel()
	g, want := groups(2000, 3)
	shared := t.TempDir()
	elsewhere := t.TempDir()
	linked := t.TempDir()
	s := load(t, g, filepath.Join(shared, "s"))
	if err := os.Symlink(filepath.Join(shared, "s"), filepath.Join(linked, "s")); err != nil {
		t.Log(err)
	}
	for dir, inPlace := range map[string]bool{shared: true, filepath.Join(shared, "s"): true, elsewhere: false, linked: false} {
		t.Run("", func(t *testing.T) {
			m := startMaster(t, MasterOptions{CoordinateOnly: true})
			startClient(t, m.URL(), ClientOptions{Shared: []string{dir}})
			counts(t, m, s, want)
			if inPlace != (received(m) == 0) {
				t.Errorf("sharing %s, the client was sent %d bytes", dir, received(m))
			}
		})
	}
}

func TestDamagedCopyIsFetchedAnew(t *testing.T) {
	t.Parallel()
	g, want := groups(100_000, 3)
	s, m := load(t, g, ""), startMaster(t, MasterOptions{CoordinateOnly: true})
	dir := startClient(t, m.URL(), ClientOptions{Budget: extmem.Budget{Memory: 64 << 20, Threads: 4}})
	counts(t, m, s, want)
	once, path := received(m), must(filepath.Glob(filepath.Join(dir, "*", "*", "graph.adj")))[0]
	data := must(os.ReadFile(path))
	clear(data) // so that every task meets it
	must(0, os.WriteFile(path, data, 0o600))
	counts(t, m, s, want)
	if received(m) != 2*once {
		t.Errorf("%d bytes were sent, and %d for one copy", received(m), once)
	}
}

func TestJobsOnOneStoreShareACluster(t *testing.T) {
	t.Parallel()
	g, want := groups(5000, 5)
	s, server := load(t, g, ""), startMaster(t, MasterOptions{})
	var group sync.WaitGroup
	waiting := make(chan bool, 16)
	for range 3 {
		m := startMaster(t, MasterOptions{URL: server.URL(), CoordinateOnly: true, Note: func(string) { waiting <- true }})
		group.Go(func() { counts(t, m, s, want) })
	}
	for range 3 {
		<-waiting
	}
	startClient(t, server.URL(), ClientOptions{})
	group.Wait()
	for stream := range connect(t, server).JS.StreamNames(t.Context()).Name() {
		if stream != "KV_"+queue.MembersBucket.Bucket {
			t.Errorf("%s was left", stream)
		}
	}
}

func TestJobsTakeTurnsAtASmallDisk(t *testing.T) {
	t.Parallel()
	m := startMaster(t, MasterOptions{CoordinateOnly: true, Strategy: Replicate})
	var group sync.WaitGroup
	for i := range 2 {
		g, want := groups(20_000+i, 5)
		s := load(t, g, "")
		group.Go(func() { counts(t, m, s, want) })
	}
	startClient(t, m.URL(), ClientOptions{MaxBytes: 700_000}) // a copy takes 560,000
	group.Wait()
}

func TestLostQueueIsMadeAgainAndLostResultsAreAnError(t *testing.T) {
	t.Parallel()
	g, want := groups(5000, 3)
	s := load(t, g, "")
	for _, lost := range []string{wire.QueueName(""), "KV_" + wire.ResultsName("")} {
		t.Run(lost, func(t *testing.T) {
			t.Parallel()
			// A client that only says hello starts the job, and leaves it to the real one.
			m := startMaster(t, MasterOptions{CoordinateOnly: true, Lease: patience, StateDir: t.TempDir()})
			link := connect(t, m)
			must(must(link.Bucket(t.Context(), queue.MembersBucket)).Put(t.Context(), queue.ClientKeys+string(wire.NewName()), wire.Encode(wire.Hello{Cores: 1, Room: 1 << 40})))
			queued := must(link.Conn.SubscribeSync(wire.TaskSubject("*", "*")))
			var group sync.WaitGroup
			group.Go(func() {
				got, err := mgt.Count(m.Distribute(t.Context()), s, mgt.Options{Budget: budget})
				if mendable := lost == wire.QueueName(""); mendable != (got.Triangles == want) || !mendable && !strings.Contains(err.Error(), "were removed") {
					t.Errorf("counted %d with %v", got.Triangles, err)
				}
			})
			job := strings.Split(must(queued.NextMsg(patience)).Subject, ".")[2]
			must(0, link.JS.DeleteStream(t.Context(), lost+job))
			must(0, queued.Unsubscribe())
			startClient(t, m.URL(), ClientOptions{})
			group.Wait()
		})
	}
}

func TestAnotherProtocolIsNamed(t *testing.T) {
	t.Parallel()
	g, _ := groups(100, 2)
	s, m := load(t, g, ""), startMaster(t, MasterOptions{CoordinateOnly: true, Lease: 2 * patience})
	future := fmt.Appendf(nil, "dmgt %d 00000000 \"from the future\"\n", Protocol+1)
	future = bytes.Replace(future, []byte("00000000"), fmt.Appendf(nil, "%08x", spill.Checksum(0, future)), 1)
	put := func(kv jetstream.KeyValue, keys string) {
		must(kv.Put(t.Context(), keys+string(wire.NewName()), future))
	}
	kv := must(connect(t, m).Bucket(t.Context(), queue.MembersBucket))
	put(kv, queue.ClientKeys)
	if _, err := mgt.Count(m.Distribute(t.Context()), s, mgt.Options{Budget: budget}); !errors.Is(err, ErrProtocol) {
		t.Errorf("the master got %v", err)
	}
	notes := make(chan string, 16)
	startClient(t, m.URL(), ClientOptions{Note: func(note string) { notes <- note }})
	put(kv, queue.JobKeys)
	if note := <-notes; !strings.Contains(note, "another protocol, version 2") {
		t.Errorf("the client noted %q", note)
	}
}

func TestPublicConstantsAreThoseOfTheProtocol(t *testing.T) {
	public := fmt.Sprintln(Protocol, DefaultLease, Replicate, Overlap, Surrogate, Grid)
	if want := fmt.Sprintln(wire.Protocol, wire.DefaultLease, replica.Replicate, replica.Overlap, replica.Surrogate, replica.Grid); public != want {
		t.Errorf("got %s, want %s", public, want)
	}
}

func TestListingsThatEndEarly(t *testing.T) {
	t.Parallel()
	g, want := groups(5000, 5)
	s, state := load(t, g, ""), t.TempDir()
	list := func(visit func(cancel func()) error) (Report, mgt.Result, error) {
		m := startMaster(t, MasterOptions{StateDir: state})
		defer m.Close()
		ctx, cancel := context.WithCancel(m.Distribute(t.Context()))
		defer cancel()
		result, err := mgt.List(ctx, s, mgt.Options{Budget: budget}, func(*mgt.Batch) error { return visit(cancel) })
		return m.Report(), result, err
	}
	if _, _, err := list(func(cancel func()) error { cancel(); return context.Canceled }); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled listing gave %v", err)
	}
	if _, result, err := list(func(func()) error { return nil }); err != nil || result.Triangles != want {
		t.Errorf("listed %d with %v, want %d", result.Triangles, err, want)
	}
	if _, _, err := list(func(func()) error { return mgt.ErrStop }); err != nil || len(must(os.ReadDir(state))) > 0 {
		t.Errorf("a stopped listing gave %v, and left %v", err, must(os.ReadDir(state)))
	}
}

func TestShardsAddUp(t *testing.T) {
	graphtest.Seeds(t, 8, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, r.IntN(10_000)>>r.IntN(12))
		s, shards := load(t, g, ""), 1+r.IntN(20)
		parts := make([]Part, shards)
		for i, index := range r.Perm(shards) {
			b := graphtest.Budget(t, r)
			b.Memory += 1 << 20
			part := must(CountShard(t.Context(), s, ShardOptions{Budget: b, Index: index, Shards: shards}))
			must(0, parts[i].UnmarshalText(must(part.MarshalText())))
		}
		if got, err := Merge(parts); got != uint64(len(g.Triangles())) || err != nil {
			t.Errorf("%d shards gave %d with %v, want %d", shards, got, err, len(g.Triangles()))
		}
	})
}
