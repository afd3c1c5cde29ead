package community_test

import (
	"math"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/community"
)

// The twins here follow the textbook forms, in probabilities.

func entropy(weights []float64) (total, bits float64) {
	for _, w := range weights {
		total += w
	}
	for _, w := range weights {
		if w > 0 {
			bits -= w / total * math.Log2(w/total)
		}
	}
	return total, bits
}

func groups(labels map[int]int) map[int][]int {
	members := map[int][]int{}
	for v, c := range labels {
		members[c] = append(members[c], v)
	}
	return members
}

func naiveScores(lists map[int][]int, labels map[int]int, resolution float64) (r community.Result) {
	var arcs, conducting float64
	for _, list := range lists {
		arcs += float64(len(list))
	}
	members := groups(labels)
	r.Communities = int64(len(members))
	if arcs == 0 {
		return r
	}
	var exits []float64
	for c, vertices := range members {
		var inside, leaving float64
		var visits []float64
		for _, v := range vertices {
			visits = append(visits, float64(len(lists[v]))/arcs)
			for _, u := range lists[v] {
				if labels[u] == c {
					inside++
				} else {
					leaving++
				}
			}
		}
		volume := inside + leaving
		r.Modularity += inside/arcs - resolution*math.Pow(volume/arcs, 2)
		use, bits := entropy(append(visits, leaving/arcs))
		r.Codelength, exits = r.Codelength+use*bits, append(exits, leaving/arcs)
		if volume > 0 && volume < arcs {
			r.Conductance, conducting = r.Conductance+leaving/math.Min(volume, arcs-volume), conducting+1
		}
	}
	use, bits := entropy(exits)
	r.Codelength, r.Conductance = r.Codelength+use*bits, r.Conductance/math.Max(conducting, 1)
	return r
}

func naiveNMI(a, b map[int]int) float64 {
	n := float64(len(a))
	inA := groups(a)
	inB := groups(b)
	both := map[[2]int]float64{}
	for v := range a {
		both[[2]int{a[v], b[v]}]++
	}
	if len(both) <= 1 {
		return 1
	}
	var information, entropies float64
	for pair, count := range both {
		information += count / n * math.Log(count*n/float64(len(inA[pair[0]])*len(inB[pair[1]])))
	}
	for _, members := range []map[int][]int{inA, inB} {
		for _, vertices := range members {
			entropies -= float64(len(vertices)) / n * math.Log(float64(len(vertices))/n)
		}
	}
	return 2 * information / entropies
}

func checkScores(t *testing.T, got, want community.Result, labels map[int]int) {
	t.Helper()
	for i, d := range []float64{
		float64(got.Communities - want.Communities), got.Modularity - want.Modularity,
		got.Codelength - want.Codelength, got.Conductance - want.Conductance, got.NMI - want.NMI,
	} {
		if !(math.Abs(d) < 1e-10) {
			t.Fatalf("score %d differs: got %+v, want %+v", i, got, want)
		}
	}
	counts := map[int64]int64{}
	for _, vertices := range groups(labels) {
		counts[int64(len(vertices))]++
	}
	for i, size := range got.Sizes {
		if len(got.Sizes) != len(counts) || counts[size.Vertices] != size.Communities || i > 0 && got.Sizes[i-1].Vertices >= size.Vertices {
			t.Fatalf("the sizes are %v, want %v", got.Sizes, counts)
		}
	}
}

// pieces counts the connected parts of all communities.
func pieces(lists map[int][]int, labels map[int]int) (n int64) {
	seen := map[int]bool{}
	var spread func(v int)
	spread = func(v int) {
		seen[v] = true
		for _, u := range lists[v] {
			if !seen[u] && labels[u] == labels[v] {
				spread(u)
			}
		}
	}
	for v := range labels {
		if !seen[v] {
			spread(v)
			n++
		}
	}
	return n
}
