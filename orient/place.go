package orient

import (
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A listPlacer is one worker of the phase that puts whole lists in the order of their vertices.
// It goes over a range twice: for the lengths, which say where each list belongs, and then to copy
// the lists there. A range that does not fit is read again for each part that does.
type listPlacer struct {
	im *importer

	words  []uint32 // of the partition "lists"
	loaded int      // how many of them there are, if they are all of the range
	starts []uint64 // by vertex of the range: where its list starts
	ends   []uint32 // the same for a part, as writeLengths takes it
	lists  []uint32 // a part, in order
}

// headWords is what stands before a list: its vertex and its length.
const headWords = 2

// placeLists writes the store's lists from the partition "lists".
func (im *importer) placeLists(cut *arcCut) error {
	j, s := im.job, &im.state
	_, largest := spill.PackedLen(s.Lists)
	least := max(cachedEntries, headWords+longestList(s.DistinctEdges))
	words, vertices := max(least, int(min(largest, maxSortArcs))), 0
	offsets := make([]int64, len(s.Lists)+1)
	for b := range s.Lists {
		first, end := cut.span(b)
		vertices = max(vertices, int(end-first))
		offsets[b+1] = offsets[b] + s.ListEntries[b]
	}
	construct := func(a *job.Arena) *listPlacer {
		return &listPlacer{
			im:     im,
			words:  job.Make[uint32](a, words),
			starts: job.Make[uint64](a, vertices+1),
			ends:   job.Make[uint32](a, min(vertices, words)),
			lists:  job.Make[uint32](a, words),
		}
	}
	measure := func(a *job.Arena) { construct(a) }
	for words > least && job.Measure(measure) > j.Free()/int64(min(im.workers, 2)) {
		words = max(least, words*3/4)
	}
	a := j.Arena("placing the lists")
	defer a.Free()
	workers := make([]*listPlacer, min(len(s.Lists), im.fitWorkers(j.Free(), measure)))
	for w := range workers {
		workers[w] = construct(a)
	}
	if err := a.Err(); err != nil {
		return err
	}
	run := func(w, b int) error {
		defer s.Lists[b].Discard()
		first, end := cut.span(b)
		return workers[w].place(s.Lists[b], first, end, offsets[b])
	}
	return im.perform(phase{name: "sort", unit: "edges", total: s.DistinctEdges, tasks: len(s.Lists), workers: len(workers), run: run})
}

// place writes the lists of the vertices from first up to end, from the given entry on.
func (p *listPlacer) place(b spill.PackedBucket, first, end, entry int64) error {
	starts := p.starts[:end-first+1]
	clear(starts)
	p.loaded = 0
	err := p.eachLoad(b, func(words []uint32) int { return noteLengths(starts[1:], words, uint32(first)) })
	if err != nil {
		return err
	}
	for u := range end - first {
		starts[u+1] += starts[u]
	}
	for len(starts) > 1 {
		// A part is as many lists as fit.
		n := sort.Search(min(len(starts)-1, len(p.ends)), func(i int) bool { return starts[i+1]-starts[0] > uint64(len(p.lists)) })
		if err := p.placePart(b, first, starts[:n+1], entry+int64(starts[0])); err != nil {
			return err
		}
		first, starts = first+int64(n), starts[n:]
	}
	return nil
}

// placePart writes the lists of the vertices from first on, which start at starts.
func (p *listPlacer) placePart(b spill.PackedBucket, first int64, starts []uint64, entry int64) error {
	lists := p.lists[:starts[len(starts)-1]-starts[0]]
	err := p.eachLoad(b, func(words []uint32) int { return copyLists(lists, starts, words, uint32(first)) })
	if err == nil {
		err = store.Write(p.im.writer, store.Adj, lists, entry)
	}
	if err != nil {
		return err
	}
	p.im.job.Advance(int64(len(lists)))
	ends := p.ends[:len(starts)-1]
	for u := range ends {
		ends[u] = uint32(starts[u+1] - starts[0])
	}
	return p.im.writeLengths(ends, first, entry, raw.Cast[store.Degree](p.lists))
}

// eachLoad gives take the words of a range, as many at a time as fit. Take returns how many of
// them were whole lists, and the rest come again with the next load.
func (p *listPlacer) eachLoad(b spill.PackedBucket, take func(words []uint32) int) error {
	if p.loaded > 0 {
		take(p.words[:p.loaded])
		return nil
	}
	from, held := b.Reader(), 0
	for left := b.Len(); left > 0; {
		n := int(min(left, int64(len(p.words)-held)))
		if _, err := from.Fill(raw.Bytes(p.words[held:][:n])); err != nil {
			return err
		}
		left -= int64(n)
		taken := take(p.words[:held+n])
		if taken == 0 {
			return job.ErrScratchChanged
		}
		if int64(taken) == b.Len() {
			p.loaded = taken
		}
		held = copy(p.words, p.words[taken:held+n])
	}
	return nil
}

// noteLengths sets lengths[u-first] for the whole lists among words, and returns where they end.
func noteLengths(lengths []uint64, words []uint32, first uint32) int {
	at := 0
	for at+headWords <= len(words) {
		u, length := words[at]-first, uint64(words[at+1])
		if length > uint64(len(words)-at-headWords) || uint(u) >= uint(len(lengths)) {
			break
		}
		lengths[u] = length
		at += headWords + int(length)
	}
	return at
}

// copyLists copies those of the whole lists among words whose vertices lie from first on in starts,
// and returns where they end.
func copyLists(lists []uint32, starts []uint64, words []uint32, first uint32) int {
	at := 0
	for at+headWords <= len(words) {
		u, length := words[at]-first, uint64(words[at+1])
		if length > uint64(len(words)-at-headWords) {
			break
		}
		end := at + headWords + int(length)
		if uint(u) < uint(len(starts)-1) {
			copyList(lists[starts[u]-starts[0]:], words[at+headWords:end])
		}
		at = end
	}
	return at
}

// copyList copies a list of up to four entries with no call, and no branch on its length.
func copyList(dst, list []uint32) {
	last := len(list) - 1
	if uint(last) >= 4 {
		copy(dst, list)
		return
	}
	dst = dst[:len(list)]
	second := (last + 2) / 3 // This is 0 for one entry, and otherwise 1.
	dst[0] = list[0]
	dst[second] = list[second]
	dst[last-second] = list[last-second]
	dst[last] = list[last]
}
