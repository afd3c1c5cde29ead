package centrality

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// The counts of a vertex's edges add up to 2·t(v). So six times the numerator of its
// centrality is a sum of integers over its edges. The edge to a neighbour u gives
//
//	count + 2·t(u)    if it is in a triangle, and
//	3 · 2·t(u)        if it is not.
const sumUnit = 6

// weights are the factors of 2·t(u), for an edge in no triangle and for one in some.
var weights = [2]uint64{3, 1}

const (
	// minTallyBytes is what a tally takes at the least, with some room to spare.
	minTallyBytes = 32 << 10
	// A scan gets this part of the spare memory, and its edges about as much.
	scanShare          = 16
	edgeShare          = 16 * scanShare
	minEdges, maxEdges = 256, 8 << 10
)

// A graph is a store and the number of triangles on each of its edges.
type graph struct {
	job     *job.Job
	store   *store.Store
	counts  *array.Array[uint32]
	reserve int64 // the memory that must stay free of arrays
}

// sumsBytes returns the least memory for the sums.
func sumsBytes(s store.Shape) int64 { return rows.JoinBytes(s) + minTallyBytes }

// spare returns the memory that there is to share out.
func (g *graph) spare() int64 { return max(0, g.job.Free()-g.reserve) }

// sums returns each vertex's centrality times sumUnit times the graph's triangles.
// It closes the counts.
func (g *graph) sums() (*array.Array[uint64], error) {
	doubled, err := g.doubledTriangles()
	if err != nil {
		return nil, err
	}
	defer doubled.Close()
	// The join needs little if the triangles are in memory, and otherwise most.
	share := g.spare() / 8 * 7
	if doubled.Spilled() {
		share = g.spare() / 3
	}
	tally, err := spill.NewTally[uint64](g.job, doubled.Len(), g.job.Threads, share, share)
	if err != nil {
		return nil, err
	}
	defer tally.Close()
	opts := rows.JoinOptions{Phase: "neighbours", Workers: g.job.Threads, Bytes: g.job.Free()}
	err = rows.Join(g.job, g.store, doubled, opts, func(e rows.Joined[uint64]) error {
		counts, err := g.countsOf(e.Edges)
		if err != nil {
			return err
		}
		for i, count := range counts {
			weight := weights[min(count, 1)]
			e.OfU[i] = uint64(count) + weight*e.OfU[i]
			e.OfV[i] = uint64(count) + weight*e.OfV[i]
		}
		if err := add(tally, e.Worker, e.U, e.OfV); err != nil {
			return err
		}
		return add(tally, e.Worker, e.V, e.OfU)
	})
	if err != nil {
		return nil, err
	}
	if err := g.counts.Close(); err != nil {
		return nil, err
	}
	return tally.Finish()
}

// doubledTriangles returns 2·t(v) for each vertex.
func (g *graph) doubledTriangles() (*array.Array[uint64], error) {
	j, shape := g.job, g.store.Shape()
	spare := g.spare()
	// This leaves the scan its two shares, and as much again.
	share := spare - 4*spare/scanShare
	tally, err := spill.NewTally[uint64](j, shape.Vertices, j.Threads, share, share)
	if err != nil {
		return nil, err
	}
	defer tally.Close()
	j.Phase("vertices", "edges", shape.Edges)
	opts := store.ScanOptions{Workers: j.Threads, Bytes: spare / scanShare}
	size := job.Fit(spare/edgeShare/int64(j.Threads), minEdges, maxEdges)
	err = store.ScanEdges(j, g.store, opts, size, func(e store.Edges) error {
		counts, err := g.countsOf(e)
		if err != nil {
			return err
		}
		if err := add(tally, e.Worker, e.U, counts); err != nil {
			return err
		}
		return add(tally, e.Worker, e.V, counts)
	})
	if err != nil {
		return nil, err
	}
	return tally.Finish()
}

// countsOf reads the triangles on some edges into their spare words.
func (g *graph) countsOf(e store.Edges) ([]uint32, error) {
	counts := raw.Cast[uint32](e.Spare)[:len(e.U)]
	return counts, g.counts.Read(counts, e.First)
}

// add adds amounts[i] to the sum of vertices[i]. Each addition to a tally is dear, so
// it first joins those of a vertex that repeats, and drops those of nothing.
func add[A spill.Key](tally *spill.Tally[uint64], worker int, vertices []uint32, amounts []A) error {
	var keys [256]uint32
	var sums [256]uint64
	var sum uint64
	n := 0
	for i, v := range vertices {
		sum += uint64(amounts[i])
		if i+1 < len(vertices) && vertices[i+1] == v {
			continue
		}
		keys[n] = v
		sums[n] = sum
		n += int((sum | -sum) >> 63) // if sum != 0
		sum = 0
		if n == len(keys) {
			if err := spill.AddAmounts(tally, worker, keys[:], sums[:]); err != nil {
				return err
			}
			n = 0
		}
	}
	return spill.AddAmounts(tally, worker, keys[:n], sums[:n])
}
