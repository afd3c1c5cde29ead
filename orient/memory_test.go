package orient_test

import (
	"math/rand/v2"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
	"github.com/dmgt-go/dmgt/orient"
)

func count(t *testing.T, s *binfmt.Store, budget extmem.Budget) mgt.Result {
	t.Helper()
	result, err := mgt.Count(t.Context(), s, mgt.Options{Budget: budget})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestAStoreThatIsOnlyCounted(t *testing.T) {
	const ample = 256 << 20
	ctx := settings.With(t.Context(), func(s *settings.Settings) { s.OnlyCounted = true })
	graphtest.Seeds(t, 24, func(t *testing.T, r *rand.Rand) {
		g := graphtest.Random(r, 80000>>r.IntN(6))
		name := graphtest.Namings[max(0, r.IntN(len(graphtest.Namings)+4)-4)]
		budget := graphtest.Budget(t, r)
		budget.Memory = []int64{budget.Memory, 1 << 20, 2 << 20, ample}[r.IntN(4)]
		whole, _ := graphtest.Import(t, g.Source(name), "", budget)
		s, imported, err := orient.Import(ctx, g.Source(name), "", orient.Options{Budget: budget})
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		if !(*store.Store)(s).Shape().ListsOnly() {
			t.Error("the store has ids")
		}
		want, got := count(t, whole, budget).Triangles, count(t, s, budget)
		if got.Triangles != want || max(imported.Usage.PeakMemory, got.Usage.PeakMemory) > budget.Memory {
			t.Errorf("got %+v and %+v, want %d triangles within %d bytes", imported, got, want, budget.Memory)
		}
		if budget.Memory == ample && imported.Usage.BytesWritten+imported.Usage.PeakScratch+got.Usage.BytesWritten > 0 {
			t.Errorf("the disk was used: %+v, %+v", imported.Usage, got.Usage)
		}
		budget.Memory = extmem.MinMemory
		if got := count(t, s, budget); got.Triangles != want || got.Usage.PeakMemory > budget.Memory {
			t.Errorf("in a smaller budget: got %+v, want %d triangles", got, want)
		}
	})
}

func TestAnyOtherStoreHoldsNoMemory(t *testing.T) {
	g := graphtest.Random(rand.New(rand.NewPCG(1, 1)), 20000)
	before := job.Mapped()
	s, result := graphtest.Import(t, g.Source(graphtest.Namings[0]), "", extmem.Budget{Memory: 256 << 20})
	if held := job.Mapped() - before; held > 0 || result.Usage.BytesWritten != s.Info().Bytes {
		t.Errorf("%d bytes are held, and %d were written for a store of %d", held, result.Usage.BytesWritten, s.Info().Bytes)
	}
}
