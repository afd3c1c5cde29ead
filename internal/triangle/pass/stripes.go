package pass

import (
	"math/bits"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// stripes lets all workers add to one array of the window's counts. A copy for each
// worker would shrink the window, and an atomic add for each triangle would cost more
// than finding it. So the array is cut into runs, and with n locks every nth run belongs
// to the same one. The runs of one lock are a stripe.
type stripes struct {
	shift uint // a run is 1<<shift entries, and no shorter than a list
	locks []stripeLock
}

type stripeLock struct {
	sync.Mutex
	_ [56]byte // keeps locks off each other's cache lines
}

// minRun is long enough that few adds reach into a second run.
const minRun = 4 << 10

// stripeCount returns enough stripes that workers seldom meet, as far as each
// worker has room to collect masks for all.
func (l *layout) stripeCount() int { return job.Fit(int64(min(16*l.workers, l.block>>8)), 2, 256) }

func newStripes(l *layout) *stripes {
	return &stripes{shift: uint(bits.Len64(uint64(max(minRun-1, l.shape.MaxList)))), locks: make([]stripeLock, l.stripeCount())}
}

func (s *stripes) run() int { return 1 << s.shift }

func (s *stripes) of(entry uint32) int { return int(entry>>(s.shift&63)) & (len(s.locks) - 1) }

// lock gives the right to write as many entries as a run has, from any entry of
// stripe i on. That takes the next stripe too.
func (s *stripes) lock(i int) {
	next := (i + 1) & (len(s.locks) - 1)
	s.locks[min(i, next)].Lock()
	s.locks[max(i, next)].Lock()
}

func (s *stripes) unlock(i int) {
	s.locks[i].Unlock()
	s.locks[(i+1)&(len(s.locks)-1)].Unlock()
}
