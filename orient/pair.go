package orient

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/pdtl"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// importPair imports a .deg/.adj pair. A plain one, which lists each edge once
// from each end, already has its degrees and no duplicates, and so skips two
// passes. Whether it is plain is known only once it has been read; any other
// pair starts over as a mere set of edges.
func (im *importer) importPair(base string) error {
	j := im.job
	j.Phase("read", "bytes", 0)
	pair, err := pdtl.Open(j, base)
	if err != nil {
		return err
	}
	defer pair.Close()
	plain, err := pair.MayBePlain()
	if err == nil && plain {
		plain, err = im.importPlain(pair, base)
	}
	if err != nil || plain {
		return err
	}
	return im.importEdges(&feed.Source{Name: base, Edges: pair.Arcs + pair.Vertices, Read: func(j *job.Job, sinks []feed.Sink) error {
		j.Phase("read", "bytes", pair.Bytes())
		return pair.Feed(sinks)
	}})
}

func (im *importer) importPlain(pair *pdtl.Pair, name string) (plain bool, err error) {
	if err := call.CheckScratch(im.job, 4*pair.Arcs, "importing "+name); err != nil {
		return false, err
	}
	t, err := im.newTable(pair.Vertices)
	if err != nil {
		return false, err
	}
	defer t.free()
	if simple, err := im.loadDegrees(pair, t); !simple || err != nil {
		return false, err
	}
	edges := edgeSet{count: pair.Arcs / 2, bytes: pair.Bytes()}
	edges.scan = func(workers int, visit func(int, []uint64) error) (err error) {
		plain, err = eachEdge(pair, workers, visit)
		return err
	}
	if t.resident == nil {
		if edges.byHigh, err = im.partitionEdges(edges, t); err != nil {
			return false, err
		}
		defer edges.byHigh.Discard()
		if !plain {
			return false, nil
		}
	}
	classes, err := im.rank(t, edges.count)
	if err != nil {
		return false, err
	}
	arcs, err := im.relabel(edges, t, classes)
	if err != nil {
		return false, err
	}
	t.free()
	if !plain {
		arcs.Discard()
		return false, nil
	}
	return true, im.writer.WriteLists(arcs)
}

// loadDegrees fills the table, and reports whether a simple graph could have
// those degrees.
func (im *importer) loadDegrees(pair *pdtl.Pair, t *table) (simple bool, err error) {
	a := im.job.Arena("reading degrees")
	defer a.Free()
	bufs := im.batchBuffers(a, t.workers)
	if err := a.Err(); err != nil {
		return false, err
	}
	greatest := make([]uint32, t.ranges)
	err = im.job.Each(t.workers, t.ranges, func(w, r int) error {
		entries, most := t.room(w, r), uint32(0)
		if err := pair.Degrees(entries, t.first(r), raw.Cast[store.Degree](bufs[w])); err != nil {
			return err
		}
		for i, degree := range entries {
			entries[i], most = degree+1, max(most, degree)
		}
		greatest[r] = most
		return t.save(w, r)
	})
	return int64(slices.Max(greatest)) < max(pair.Vertices, 1), err
}

func (im *importer) partitionEdges(edges edgeSet, t *table) (*spill.Partition[uint64], error) {
	im.job.Phase("read", "bytes", edges.bytes)
	p, err := spill.NewPartition[uint64](im.space, t.cut(32), t.workers, im.job.Free()/2/int64(t.workers))
	if err != nil {
		return nil, err
	}
	defer p.Free()
	if err := edges.scan(t.workers, p.Add); err != nil {
		return nil, err
	}
	return p, p.Seal()
}

// eachEdge visits the arcs that point downwards, and reports whether the others
// were exactly their reverses. It adds up a hash of each edge, keyed at random,
// with the sign of its direction; the sum of a pair that is not plain is zero by
// a chance of about 2^-64.
func eachEdge(pair *pdtl.Pair, workers int, visit func(worker int, edges []uint64) error) (plain bool, err error) {
	keys := [2]uint64{rand.Uint64(), rand.Uint64()}
	var balance, kept atomic.Uint64
	repeats, err := pair.EachArc(workers, func(w int, arcs []uint64) error {
		n, sum := keepDownward(arcs, keys)
		balance.Add(sum)
		kept.Add(uint64(n))
		return visit(w, arcs[:n])
	})
	return !repeats && balance.Load() == 0 && 2*kept.Load() == uint64(pair.Arcs), err
}

func keepDownward(arcs []uint64, keys [2]uint64) (n int, balance uint64) {
	for _, arc := range arcs {
		reverse := bits.RotateLeft64(arc, 32)
		_, down := bits.Sub64(reverse, arc, 0)
		x := (max(arc, reverse) ^ keys[0]) * scrambleA
		high, low := bits.Mul64(x^x>>32, x^keys[1])
		balance += (high ^ low ^ -down) + down // negated if down
		arcs[n] = arc
		n += int(down)
	}
	return n, balance
}
