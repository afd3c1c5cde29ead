package community

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/community/multilevel"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Sums of floats run in the order of the communities' numbers, and every product that
// is added to is converted, which forbids a fused multiply-add. So one partition has
// the same scores to the last bit, on any machine and under any labels.

// A tally is the sums of one community.
type tally struct {
	vertices int64
	volume   int64 // the sum of their degrees
	inner    int64 // the edges with both ends among them
}

// leastToMeasure returns the memory in which measure works, even if every vertex is a
// community. That is also enough to visit the rows.
func leastToMeasure(s store.Shape) int64 {
	tallies := job.Measure(func(a *job.Arena) { job.Make[tally](a, int(s.Vertices)) })
	return tallies + rows.DegreesBytes(s) + store.ScanBytes(s) + rows.Bytes(s)
}

// measure numbers the communities of labels, which are below the number of vertices,
// and scores them.
func measure(j *job.Job, s *store.Store, labels []uint32, resolution float64) (Result, error) {
	j.Phase("score", "edges", s.Shape().Edges)
	n, err := number(j, s, labels)
	if err != nil {
		return Result{}, err
	}
	degrees, err := rows.NewDegrees(j, s)
	if err != nil {
		return Result{}, err
	}
	defer degrees.Close()
	a := j.Arena("scoring")
	defer a.Free()
	tallies := job.Make[tally](a, n)
	if err := a.Err(); err != nil {
		return Result{}, err
	}
	var vertexBits float64 // Σ f(degree), in the terms of the package's doc
	for i := range degrees.Classes() {
		degree, first, end := degrees.Class(i)
		vertexBits += float64(float64(end-first) * multilevel.XLogX(int64(degree)))
		for _, label := range labels[first:end] {
			tallies[label].vertices++
			tallies[label].volume += int64(degree)
		}
	}
	err = store.ScanLists(j, s, store.ScanOptions{Workers: j.Threads, Bytes: j.Free() / 2}, func(_ int, b store.Batch) error {
		for u, list := range b.Lists {
			own := labels[u]
			inner := uint64(0)
			for _, v := range list {
				inner += (uint64(labels[v]^own) - 1) >> 63 // 1 if labels[v] == own
			}
			if inner > 0 {
				atomic.AddInt64(&tallies[own].inner, int64(inner))
			}
		}
		return nil
	})
	if err != nil {
		return Result{}, err
	}
	result := Result{Communities: int64(n), Sizes: sizes(tallies)}
	if n > 0 {
		result.Largest = result.Sizes[len(result.Sizes)-1].Vertices
	}
	if volume := 2 * s.Shape().Edges; volume > 0 {
		result.score(tallies, volume, resolution, vertexBits)
	}
	return result, nil
}

// score applies the formulas in the package's doc. The volume is that of the whole graph.
func (r *Result) score(tallies []tally, volume int64, resolution, vertexBits float64) {
	var squares, bits, conductances float64
	var cuts, conducting int64
	for _, t := range tallies {
		cut := t.volume - 2*t.inner
		share := float64(t.volume) / float64(volume)
		exits := multilevel.XLogX(cut)
		cuts += cut
		squares += float64(share * share)
		bits += multilevel.XLogX(t.volume+cut) - (exits + exits)
		if smaller := min(t.volume, volume-t.volume); smaller > 0 {
			conducting++
			conductances += float64(cut) / float64(smaller)
		}
	}
	r.Modularity = float64(volume-cuts)/float64(volume) - float64(resolution*squares)
	r.Codelength = (multilevel.XLogX(cuts) + bits - vertexBits) / float64(volume)
	r.Conductance = conductances / float64(max(conducting, 1))
}

func sizes(tallies []tally) (sizes []Size) {
	counts := map[int64]int64{}
	for _, t := range tallies {
		counts[t.vertices]++
	}
	for _, vertices := range slices.Sorted(maps.Keys(counts)) {
		sizes = append(sizes, Size{Vertices: vertices, Communities: counts[vertices]})
	}
	return sizes
}

// number relabels the communities from 0 in the order of their least ids, and returns
// how many there are.
func number(j *job.Job, s *store.Store, labels []uint32) (n int, err error) {
	a := j.Arena("numbering the communities")
	defer a.Free()
	numbers := job.Make[uint32](a, len(labels)) // each label's number plus 1
	if err := a.Err(); err != nil {
		return 0, err
	}
	err = s.EachInOrder(j, 16<<10, func(_ int64, batch []uint32) error {
		for _, v := range batch {
			if numbers[labels[v]] == 0 {
				n++
				numbers[labels[v]] = uint32(n)
			}
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	for v, label := range labels {
		if numbers[label] == 0 {
			return 0, s.Damaged(store.Order, "it leaves out vertex %d", v)
		}
		labels[v] = numbers[label] - 1
	}
	return n, nil
}

// nmi returns the mutual information of two partitions, which are numbered from 0 up
// to na and nb, over the mean of their entropies. It is 1 if both entropies are 0.
func nmi(j *job.Job, a, b []uint32, na, nb int) (float64, error) {
	arena := j.Arena("comparing the partitions")
	defer arena.Free()
	ends := job.Make[uint32](arena, na)
	counts := job.Make[uint32](arena, nb)
	grouped := job.Make[uint32](arena, len(a))
	if err := arena.Err(); err != nil {
		return 0, err
	}
	for v := range a {
		ends[a[v]]++
		counts[b[v]]++
	}
	// Each of first, second and joint is an entropy times the number of vertices.
	all := multilevel.XLogX(int64(len(a)))
	first := all - sumXLogX(ends)
	second := all - sumXLogX(counts)

	// Sort the labels of b by those of a, and count the vertices that each pair shares.
	start := uint32(0)
	for c, size := range ends {
		ends[c] = start
		start += size
	}
	for v, c := range a {
		grouped[ends[c]] = b[v]
		ends[c]++
	}
	clear(counts)
	var shared float64
	start = 0
	for _, end := range ends {
		for _, c := range grouped[start:end] {
			counts[c]++
		}
		for _, c := range grouped[start:end] {
			shared += multilevel.XLogX(int64(counts[c]))
			counts[c] = 0
		}
		start = end
	}
	joint := all - shared
	if first+second == 0 {
		return 1, nil
	}
	return max(0, min(1, 2*(first+second-joint)/(first+second))), j.Err()
}

func sumXLogX(counts []uint32) (sum float64) {
	for _, n := range counts {
		sum += multilevel.XLogX(int64(n))
	}
	return sum
}
