package pass

const (
	// samples is how many runs of cones the cost of routing is estimated from.
	samples = 128
	// Shorter writes than this cost more in their calls than in their bytes.
	routeBufferBytes = 8 << 10
)

// planRounds groups the windows into rounds, each routed in one scan, and
// returns the cost. A round is as many windows as there are buffers and scratch
// space for. There are no rounds if the disk cannot hold one window's slices.
func (p *plan) planRounds(reader *coneReader) (rounds [][]span, total cost, err error) {
	routed, err := p.sampleSlices(reader)
	if err != nil {
		return nil, total, err
	}
	// No more than the store itself takes, so that a disk that could import the
	// graph can count it.
	room := max(4*p.shape.Edges+8*p.shape.Vertices, 4*p.job.Memory)
	disk, known := p.job.FreeScratch()
	if known {
		room = min(room, disk/2)
	}
	most := int(max(2, p.windowBytes/int64(p.workers)/routeBufferBytes))
	for first, end := 0, 0; first < len(p.spans); first = end {
		var round cost
		for ; end < len(p.spans) && end-first < most && (end == first || round.written+routed[end].written <= room); end++ {
			s := p.spans[end]
			round.add(routed[end])
			round.add(p.scanCost(s.first, s.base, s.end, s.top))
		}
		if round.scratch = round.written; known && round.scratch > disk/2 {
			return nil, total, nil
		}
		round.add(p.scanCost(p.spans[first].end, p.spans[first].top, p.shape.Vertices, p.shape.Edges))
		rounds = append(rounds, p.spans[first:end])
		total.add(round)
	}
	return rounds, total, nil
}

// sampleSlices estimates the cost of each window's slices, from the cones at
// evenly spaced places.
func (p *plan) sampleSlices(reader *coneReader) ([]cost, error) {
	costs, r := make([]cost, len(p.spans)), newRouter(p.spans)
	base, top := max(p.spans[0].top, p.cones.base), p.cones.top
	step := max(1, (top-base+samples-1)/samples)
	size := min(step, max(4<<10, 2*p.shape.MaxList))
	header := p.routeFormat().header()
	for at := base; at < top; at += step {
		err := reader.fromStore(Range{at, min(at+size, top)}, func(b *block) error {
			return r.eachSlice(b, func(window, _ int, slice []uint32) error {
				costs[window].entries += int64(header + len(slice))
				costs[window].slices++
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
		c.read, c.written = 4*c.entries, 4*c.entries
	}
	return costs, nil
}
