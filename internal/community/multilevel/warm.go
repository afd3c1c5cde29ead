package multilevel

// On a large graph nearly every label and volume is a cache miss, and the loops that
// use them branch on what they load, so that they would wait for each miss in turn.
// The loops here make the same loads a little earlier and branch on none, so that
// dozens of misses overlap. They change no result.

const (
	// warmVertices is the size of a level from which its labels miss the cache.
	warmVertices = 32 << 10
	// warmGroup and warmWords keep what is warmed at once within a core's own cache.
	warmGroup, warmWords = 64, 2048
)

// warm loads the labels around some of the first vertices, and if asked their volumes.
// It returns how many vertices that covers, at least one.
func (e *engine) warm(w *worker, vertices []uint32, volumes bool) int {
	vertices = vertices[:min(len(vertices), warmGroup)]
	if e.graph.vertices < warmVertices {
		return len(vertices)
	}
	if first := w.header(vertices[0]); first.arcs > 0 {
		w.next(&first) // On disk, this reads the lists that follow as well.
	}
	var lists [warmGroup][]uint32
	n := 0
	total := 0
	sink := int64(0)
	for ; n < len(vertices) && total < warmWords; n++ {
		shown := w.headers.Peek(int64(vertices[n]), 1)
		if shown == nil {
			break
		}
		list := w.words.Peek(shown[0].start, min(shown[0].arcs*w.stride, warmWords))
		if len(list) > 0 {
			lists[n] = list
			total += len(list)
			sink += int64(list[0] + list[len(list)-1])
		}
	}
	for _, list := range lists[:n] {
		sink += touch(e.labels, list, int(w.stride))
	}
	sink += touchVolumes(e.volumes, e.labels, vertices[:n], 1)
	if volumes {
		for _, list := range lists[:n] {
			sink += touchVolumes(e.volumes, e.labels, list, int(w.stride))
		}
	}
	if e.refining() {
		for _, list := range lists[:n] {
			sink += touch(e.within, list, int(w.stride))
		}
	}
	w.sink += sink
	return n
}

func touch(labels, list []uint32, stride int) (sum int64) {
	for i := 0; i < len(list); i += stride {
		sum += int64(labels[list[i]])
	}
	return sum
}

func touchVolumes(volumes []int64, labels, list []uint32, stride int) (sum int64) {
	for i := 0; i < len(list); i += stride {
		sum += volumes[labels[list[i]]]
	}
	return sum
}

// warmTargets loads the volumes that the proposals of a part will change.
func (b *Batch) warmTargets(part int) {
	e := b.engine
	sum := int64(0)
	for rest := b.Proposals(part); len(rest) > 0; rest = rest[proposalWords+rest[neighboursWord]:] {
		v, to := rest[moveWord]>>32, uint32(rest[moveWord])
		sum += e.volumes[to] + e.volumes[e.labels[v]]
	}
	e.workers[0].sink += sum
}
