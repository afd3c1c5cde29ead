package multilevel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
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

// detect runs with the given memory beyond the least.
func detect(ctx context.Context, t *testing.T, s *store.Store, opts Options, spare int64, threads int) ([]uint32, error) {
	need := LeastMemory(s.Shape(), opts.Method) + spare
	j, err := call.Start(ctx, extmem.Budget{Memory: need + need/31 + 1, Threads: threads, TempDirs: []string{graphtest.ScratchDir(t)}}, nil, "")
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
	for v, list := range e.graph.nodes.Held {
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
		if e.flow {
			value -= f(volume+cuts[c]) - 2*f(cuts[c])
		} else {
			value -= (cuts[c] + e.resolution*volume*volume/float64(e.volume)) / 2
		}
	}
	if e.flow {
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

func TestWeightsThatTakeSeveralArcs(t *testing.T) {
	defer func(old int64) { maxWeight = old }(maxWeight)
	maxWeight = 3
	for seed := range uint64(2) {
		sameInAnyBudget(t, rand.New(rand.NewPCG(seed, 1)), 20_000)
	}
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
