package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

const (
	// samples is how many runs of cones the cost of routing is estimated from.
	samples = 128
	// Shorter writes than this cost more in their calls than in their bytes.
	routeBufferBytes = 8 << 10
	// A round may fill half of the free disk, since its size is only estimated.
	diskShare = 2
)

// cutRounds groups the windows into rounds, each routed in one scan, and
// returns the cost. A round is as many windows as there are buffers and scratch
// space for. There are no rounds if the disk cannot hold one window's slices.
func (sched *schedule) cutRounds() (rounds [][]span, total cost, err error) {
	routed, err := sched.sampleSlices()
	if err != nil {
		return nil, total, err
	}
	// A round takes no more scratch space than the store's lists, or than a few budgets,
	// so that a disk that could import the graph can count it.
	room := max(4*sched.layout.shape.Edges+8*sched.layout.shape.Vertices, 4*sched.job.Memory)
	disk, known := sched.job.FreeScratch()
	if known {
		room = min(room, disk/diskShare)
	}
	most := int(max(2, sched.layout.windowBytes/int64(sched.layout.workers)/routeBufferBytes))
	for first, end := 0, 0; first < len(sched.spans); first = end {
		var round cost
		for ; end < min(len(sched.spans), first+most); end++ {
			if end > first && round.written+routed[end].written > room {
				break
			}
			s := sched.spans[end]
			round.add(routed[end])
			round.add(sched.scanCost(s.first, s.base, s.end, s.top))
		}
		round.scratch = round.written
		if known && round.scratch > disk/diskShare {
			return nil, total, nil
		}
		round.add(sched.scanCost(sched.spans[first].end, sched.spans[first].top, sched.layout.shape.Vertices, sched.layout.shape.Edges))
		rounds = append(rounds, sched.spans[first:end])
		total.add(round)
	}
	return rounds, total, nil
}

// sampleSlices estimates the cost of each window's slices, from the cones at
// evenly spaced places.
func (sched *schedule) sampleSlices() ([]cost, error) {
	a := sched.job.Arena("planning")
	defer a.Free()
	reader := newConeReader(sched.job, sched.store, sched.layout, a)
	batch := sched.layout.searchBatch()
	s := slicer{
		router: newRouter(sched.spans), kernel: kernel.Available()[0], batch: batch,
		starts: job.Make[uint32](a, batch+kernel.Pad),
		places: job.Make[uint32](a, batch+kernel.Pad),
		slices: job.Make[slice](a, batch+2),
	}
	if err := a.Err(); err != nil {
		return nil, err
	}
	costs := make([]cost, len(sched.spans))
	base, top := max(sched.spans[0].top, sched.cones.base), sched.cones.top
	step := max(1, (top-base+samples-1)/samples)
	size := min(step, max(4<<10, 2*sched.layout.shape.MaxList))
	header := sched.layout.routeFormat().header()
	for at := base; at < top; at += step {
		err := reader.fromStore(Range{at, min(at+size, top)}, byReading, func(b *block) error {
			return s.cut(b, func(slices []slice) error {
				for _, found := range slices {
					costs[found.window].entries += int64(header) + int64(found.end-found.start)
					costs[found.window].slices++
				}
				return nil
			})
		})
		if err != nil {
			return nil, err
		}
	}
	for i := range costs {
		c, scale := &costs[i], float64(step)/float64(size)
		c.entries, c.slices = int64(float64(c.entries)*scale), int64(float64(c.slices)*scale)
		c.written = c.entries * int64(sched.layout.packingFor(sched.spans[i])) / 2
		c.read = c.written
	}
	return costs, nil
}
