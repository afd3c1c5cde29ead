package report

import (
	"fmt"
	"math/bits"

	"github.com/dustin/go-humanize"
)

// A cost is a rough estimate of a section's CPU time, in nanoseconds. It comes from
// counts and never from a clock, so that a page does not depend on the machine's
// speed or load.
type cost struct {
	inMemory float64
	work     string // what makes it so, as in "go through 9 billion wedges"

	// With a budget under memory, the time is slowdown times as long.
	memory   int64
	slowdown float64
}

// maxCost is the most that a section may cost unless all are asked for: a minute of
// one core.
const maxCost = 60e9

func trussCost(s *survey) cost {
	const perTriangle, perEdge = 35, 150
	return cost{
		inMemory: perTriangle*float64(s.stats.Triangles) + perEdge*float64(s.info.Edges),
		work:     fmt.Sprintf("peel %s edges and %s triangles", roughly(float64(s.info.Edges)), roughly(float64(s.stats.Triangles))),
		memory:   37*s.info.Edges + 16*s.info.Vertices,
		slowdown: 5,
	}
}

func jaccardCost(s *survey) cost {
	const perWedge, perEdge = 4, 100
	return cost{
		inMemory: perWedge*s.wedges + perEdge*float64(s.info.Edges),
		work:     fmt.Sprintf("go through up to %s wedges", roughly(s.wedges)),
		memory:   8*s.info.Edges + 24*s.info.Vertices,
		slowdown: 4,
	}
}

func communitiesCost(s *survey) cost {
	const perEdge = 700
	return cost{
		inMemory: perEdge * float64(s.info.Edges),
		work:     fmt.Sprintf("make many passes over %s edges", roughly(float64(s.info.Edges))),
	}
}

// weigh returns nil for a cost that is worth paying unasked.
func (s *survey) weigh(c cost) *omission {
	switch {
	case c.inMemory > s.limit:
		return &omission{"it would take long to " + c.work, "add", []string{"--all"}}
	case c.memory > s.opts.Budget.Memory && c.inMemory*c.slowdown > s.limit:
		return &omission{"with so little memory it would take long to " + c.work, "add", []string{"--all", s.memoryFlag(c.memory)}}
	}
	return nil
}

// memoryFlag returns a flag that gives a budget. It rounds up to a power of two,
// because the exact cap varies a little from run to run.
func (s *survey) memoryFlag(budget int64) string {
	if s.opts.Cap != nil {
		budget = s.opts.Cap(budget)
	}
	mebibytes := uint64(1) << bits.Len64(uint64(budget-1)>>20)
	if mebibytes >= 1<<10 {
		return fmt.Sprintf("--memory %dGiB", mebibytes>>10)
	}
	return fmt.Sprintf("--memory %dMiB", mebibytes)
}

// roughly writes a count for a sentence.
func roughly(n float64) string {
	if n < 1e6 {
		return humanize.Comma(int64(n))
	}
	for _, unit := range []string{"million", "billion", "trillion"} {
		n /= 1e3
		if n < 999.5e3 {
			return fmt.Sprintf("%.3g %s", n/1e3, unit)
		}
	}
	return fmt.Sprintf("%.3g", n*1e9)
}
