package multilevel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

func randomStore(t *testing.T, r *rand.Rand, edges int) *store.Store {
	s, _ := graphtest.Import(t, graphtest.Random(r, edges).Source(strconv.Itoa), "", extmem.Budget{Memory: 16 << 20})
	return (*store.Store)(s)
}

func randomOptions(r *rand.Rand) Options {
	return Options{Method: Method(r.IntN(5)), Resolution: []float64{1, 1, 0.3, 5}[r.IntN(4)], Seed: r.Uint64()}
}

// start returns a job with the given memory beyond the least.
func start(ctx context.Context, t *testing.T, shape store.Shape, m Method, spare int64, threads int) (*job.Job, error) {
	need := LeastMemory(shape, m) + spare
	return call.Start(ctx, extmem.Budget{Memory: need + need/31 + 1, Threads: threads, TempDirs: []string{graphtest.ScratchDir(t)}}, nil, "")
}

func detect(ctx context.Context, t *testing.T, s *store.Store, opts Options, spare int64, threads int) ([]uint32, error) {
	j, err := start(ctx, t, s.Shape(), opts.Method, spare, threads)
	if err != nil {
		return nil, err
	}
	defer j.Finish()
	labels := make([]uint32, s.Shape().Vertices)
	return labels, Detect(j, s, opts, labels)
}

type deciderFunc func(*Batch) error

func (f deciderFunc) Settle(b *Batch) error { return f(b) }

// naiveValue returns the objective of the level in hand, in the units of a gain.
func naiveValue(e *engine) float64 {
	volumes, cuts := map[uint32]float64{}, map[uint32]float64{}
	var allCuts, value float64
	for v, list := range e.graph.headers.Held {
		volumes[e.labels[v]] += float64(list.volume)
		for arc := range slices.Chunk(e.graph.words.Held[list.start:][:list.arcs*e.graph.stride], int(e.graph.stride)) {
			weight := 1.0
			if e.labels[arc[0]] != e.labels[v] {
				if len(arc) == 2 {
					weight = float64(arc[1])
				}
				cuts[e.labels[v]] += weight
				allCuts += weight
			}
		}
	}
	f := func(x float64) float64 { return x * math.Log2(max(x, 1)) }
	for c, volume := range volumes {
		if e.objective.flow {
			value -= f(volume+cuts[c]) - 2*f(cuts[c])
		} else {
			value -= (cuts[c] + e.objective.resolution*volume*volume/float64(e.volume)) / 2
		}
	}
	if e.objective.flow {
		value -= f(allCuts)
	}
	return value
}

func TestEveryBatchGainsWhatItClaims(t *testing.T) {
	graphtest.Seeds(t, 25, func(t *testing.T, r *rand.Rand) {
		decider := deciderFunc(func(b *Batch) error {
			before := naiveValue(b.engine)
			err := Local{}.Settle(b)
			if gain := naiveValue(b.engine) - before; math.Abs(gain-b.outcome.Gain) > 1e-6 || b.outcome.Gain < 0 {
				return fmt.Errorf("batch %d gained %g, and claims %g", b.Number, gain, b.outcome.Gain)
			}
			return err
		})
		ctx := withDecider(graphtest.Context(t), decider)
		if _, err := detect(ctx, t, randomStore(t, r, 1+r.IntN(500)), randomOptions(r), 16<<20, 2); err != nil {
			t.Fatal(err)
		}
	})
}

func sameInAnyBudget(t *testing.T, r *rand.Rand, edges int) {
	s, opts := randomStore(t, r, edges), randomOptions(r)
	want, err := detect(graphtest.Context(t), t, s, opts, 64<<20, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, spare := range []int64{0, r.Int64N(32 * int64(edges))} {
		threads := []int{1, 3, 64}[r.IntN(3)]
		if got, err := detect(graphtest.Context(t), t, s, opts, spare, threads); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%+v with %d spare bytes and %d threads gives another result: %v", opts, spare, threads, err)
		}
	}
}

func TestSameInAnyBudget(t *testing.T) {
	graphtest.Seeds(t, 8, func(t *testing.T, r *rand.Rand) { sameInAnyBudget(t, r, 1+r.IntN(60_000)>>r.IntN(4)) })
}

// heavyEngine returns an engine whose input has the given weights between its vertices.
// With no spare memory, all its graphs are on disk.
func heavyEngine(t *testing.T, weights [][]int64, m Method, spare int64) *engine {
	n := len(weights)
	shape := store.Shape{Vertices: int64(n), Edges: int64(2 * n * n)}
	j, err := start(graphtest.Context(t), t, shape, m, spare, 2)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(j.Finish)
	e := &engine{job: j, arena: j.Arena("a test"), decider: Local{}, top: make([]uint32, n)}
	t.Cleanup(e.arena.Free)
	if err := e.allocate(shape, m); err != nil {
		t.Fatal(err)
	}
	if spare == 0 {
		e.reserve = j.Memory
	}
	g, err := newGraph(j, n, 2*shape.Edges, e.room())
	if err != nil {
		t.Fatal(err)
	}
	e.root, err = e.write(g, func() error {
		w := &e.workers[0].out
		w.end = g.words.Len()
		for u, row := range weights {
			volume := int64(0)
			for v, weight := range row {
				w.arc(uint32(v), weight)
				volume += weight
			}
			w.endList(volume)
			e.volume += volume
			e.top[u] = uint32(u)
		}
		w.flush()
		return w.err
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.root.close() })
	return e
}

func matrix(n int) (rows [][]int64) {
	for range n {
		rows = append(rows, make([]int64, n))
	}
	return rows
}

// contracted returns the weights between n communities, as the engine finds them.
func contracted(t *testing.T, e *engine, labels []uint32, n int) [][]int64 {
	copy(e.labels, labels)
	if err := e.cutBlocks(e.root); err != nil {
		t.Fatal(err)
	}
	g, err := e.ascend(n)
	if err != nil {
		t.Fatal(err)
	}
	defer g.close()
	weights := matrix(n)
	w := e.workers[0]
	w.open(g, 1)
	for c := range n {
		for list := w.header(uint32(c)); list.arcs > 0; {
			for arc := range slices.Chunk(w.next(&list), 2) {
				weights[c][arc[0]] += int64(arc[1])
			}
		}
	}
	return weights
}

func TestWeightsThatTakeSeveralArcs(t *testing.T) {
	graphtest.Seeds(t, 6, func(t *testing.T, r *rand.Rand) {
		const vertices, communities = 40, 7
		labels := make([]uint32, vertices)
		weights, want := matrix(vertices), matrix(communities)
		for u := range vertices {
			labels[u] = uint32(u % communities)
			for v := range u {
				weight := []int64{0, 0, 0, 1, maxWeight, maxWeight + 1, r.Int64N(3 * maxWeight)}[r.IntN(7)]
				weights[u][v], weights[v][u] = weight, weight
				if a, b := labels[u], labels[v]; a != b {
					want[a][b] += weight
					want[b][a] += weight
				}
			}
		}
		opts := randomOptions(r)
		var found [][]uint32
		for _, spare := range []int64{0, 16 << 20} {
			e := heavyEngine(t, weights, opts.Method, spare)
			if got := contracted(t, e, labels, communities); !reflect.DeepEqual(got, want) {
				t.Fatalf("with %d spare bytes the weights are %v, not %v", spare, got, want)
			}
			if err := e.run(opts); err != nil {
				t.Fatal(err)
			}
			found = append(found, e.top)
		}
		if !slices.Equal(found[0], found[1]) {
			t.Errorf("%+v gives %v on disk, and %v in memory", opts, found[0], found[1])
		}
	})
}

// An order is what a master sends a follower: parts to decide, or else an outcome.
type order struct {
	first, end int
	reply      chan [][]uint64
	outcome    Outcome
}

func follow(orders <-chan order) Decider {
	return deciderFunc(func(b *Batch) error {
		for o := range orders {
			if o.reply == nil {
				return b.Replay(o.outcome)
			}
			err := b.Decide(o.first, o.end)
			var proposals [][]uint64
			for part := o.first; part < o.end; part++ {
				proposals = append(proposals, slices.Clone(b.Proposals(part)))
			}
			o.reply <- proposals
			if err != nil {
				return err
			}
		}
		return errors.New("the master has gone")
	})
}

func TestFollowersDecideAsOneMachineDoes(t *testing.T) {
	graphtest.Seeds(t, 10, func(t *testing.T, r *rand.Rand) {
		s := randomStore(t, r, 1+r.IntN(10_000))
		opts := randomOptions(r)
		ctx := graphtest.Context(t)
		want, err := detect(ctx, t, s, opts, 16<<20, 2)
		if err != nil {
			t.Fatal(err)
		}
		var group sync.WaitGroup
		defer group.Wait()
		run := func(decider Decider, spare int64) {
			if got, err := detect(withDecider(ctx, decider), t, s, opts, spare, 2); err != nil || !slices.Equal(got, want) {
				t.Errorf("%+v gives another result on followers: %v", opts, err)
			}
		}
		followers := []chan order{make(chan order), make(chan order)}
		for i, orders := range followers {
			defer close(orders)
			group.Go(func() { run(follow(orders), int64(i)<<24) })
		}
		var log []Outcome
		run(deciderFunc(func(b *Batch) error {
			cuts := []int{0, r.IntN(b.Parts() + 1), b.Parts()}
			for i, orders := range followers {
				o := order{first: cuts[i], end: cuts[i+1], reply: make(chan [][]uint64)}
				orders <- o
				for k, proposals := range <-o.reply {
					if err := b.Put(o.first+k, proposals); err != nil {
						return err
					}
				}
			}
			outcome := b.Commit()
			outcome.Changes = slices.Clone(outcome.Changes)
			log = append(log, outcome)
			for _, orders := range followers {
				orders <- order{outcome: outcome}
			}
			return nil
		}), 1<<24)
		// One that joins late has only the outcomes.
		run(deciderFunc(func(b *Batch) error { return b.Replay(log[b.Number-1]) }), 0)
	})
}

func TestForeignMovesAreRefused(t *testing.T) {
	s := randomStore(t, rand.New(rand.NewPCG(1, 2)), 1000)
	const far = 1 << 30
	for i, decider := range []deciderFunc{
		func(b *Batch) error { return b.Put(0, []uint64{1, 2, 3}) },
		func(b *Batch) error { return b.Put(0, []uint64{far << 32, 1, 1, 0, 1, 0}) },
		func(b *Batch) error { return b.Put(0, []uint64{uint64(b.parts[0].first)<<32 | far, 1, 1, 0, 1, 0}) },
		func(b *Batch) error { return b.Put(0, []uint64{uint64(b.parts[0].first) << 32, 1, 1, 0, 1, far}) },
		func(b *Batch) error { return b.Replay(Outcome{Changes: []Change{{far, 0}}}) },
		func(b *Batch) error { return b.Replay(Outcome{Changes: []Change{{b.parts[0].first, far}}}) },
	} {
		if _, err := detect(withDecider(graphtest.Context(t), decider), t, s, Options{Resolution: 1}, 1<<20, 1); !errors.Is(err, ErrForeign) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestXLogX(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		x := r.Int64() >> r.IntN(63)
		want := float64(x) * math.Log2(float64(max(x, 1)))
		if got := XLogX(x); math.Abs(got-want) > 2e-15*want {
			t.Fatalf("XLogX(%d) = %g, want %g", x, got, want)
		}
	}
}

func withDecider(ctx context.Context, c Decider) context.Context {
	return settings.With(ctx, func(s *settings.Settings) { s.Cluster = fixedDecider{c} })
}

type fixedDecider struct{ decider Decider }

func (f fixedDecider) Lead(_ *job.Job, _ *store.Store, _ Options, search func(Decider) error) error {
	return search(f.decider)
}
