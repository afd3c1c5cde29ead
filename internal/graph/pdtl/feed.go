package pdtl

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
)

// Feed gives the graph in a 32-bit pair, plain or not, to the sinks.
func Feed(j *job.Job, base string, sinks []feed.Sink) error { return feedPair(j, base, 4, sinks) }

func feedPair(j *job.Job, base string, width int64, sinks []feed.Sink) error {
	p, err := openPair(j, base, width)
	if err != nil {
		return err
	}
	defer p.Close()
	return p.Feed(sinks)
}

// Feed gives the pair's graph to the sinks.
func (p *Pair) Feed(sinks []feed.Sink) error {
	if err := sinks[0].Vertices(0, p.Vertices); err != nil {
		return err
	}
	a := p.job.Arena("reading " + p.adj.Name())
	defer a.Free()
	arcs := make([][]uint64, min(len(sinks), p.job.Workers(workerBytes)))
	for w := range arcs {
		arcs[w] = job.Make[uint64](a, BatchEntries)
	}
	if err := a.Err(); err != nil {
		return err
	}
	_, err := p.EachBatch(len(arcs), func(w int, b Batch) error {
		list := 0
		for i, v := range b.Entries {
			for list < len(b.Ends) && int(b.Ends[list]) == i {
				list++
			}
			arcs[w][i] = uint64(b.First+uint32(list))<<32 | uint64(v)
		}
		return sinks[w].Pairs(arcs[w][:len(b.Entries)])
	})
	return err
}
