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
	if first := w.node(vertices[0]); first.arcs > 0 {
		w.next(&first) // moves the windows here
	}
	var lists [warmGroup][]uint32
	n := 0
	total := 0
	sink := int64(0)
	for ; n < len(vertices) && total < warmWords; n++ {
		at := uint64(int64(vertices[n]) - w.nodes.first)
		if at >= uint64(len(w.nodes.shown)) {
			break
		}
		list := &w.nodes.shown[at]
		start, words := list.start-w.words.first, min(list.arcs*w.stride, warmWords)
		if words > 0 && start >= 0 && start+words <= int64(len(w.words.shown)) {
			lists[n], total = w.words.shown[start:start+words], total+int(words)
			sink += int64(lists[n][0] + lists[n][words-1])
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
	if e.within != nil {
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
	e, sum := b.engine, int64(0)
	for rest := b.Proposals(part); len(rest) > 0; rest = rest[proposalWords+rest[5]:] {
		sum += e.volumes[uint32(rest[0])] + e.volumes[e.labels[rest[0]>>32]]
	}
	e.workers[0].sink += sum
}
