package orient

import (
	"math"
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A listWriter is one worker of the phase "sort", which turns a range of arcs into the store's
// lists. One counting pass puts each arc in its list, and then the short lists are sorted.
type listWriter struct {
	im     *importer
	worker int
	cut    *arcCut

	reader   *spill.PackedReader
	arcs     []uint64 // a range, with its vertices counted from its first; then what is written
	entries  []uint32 // the lists, not yet in order
	ends     []uint32 // by vertex: where its list ends
	places   []uint32 // for sorting some lists
	counters *radix.Counters
}

const (
	// Memory for more arcs than this would not make a range faster than splitting it does.
	maxSortArcs = 4 << 20
	// Lists are sorted this many entries at a time, which stay in the first-level cache.
	cachedEntries = 2048
)

func (im *importer) newListWriter(a *job.Arena, cut *arcCut, arcs, vertices int) *listWriter {
	a.Reserve(int64(raw.Size[radix.Counters]()))
	return &listWriter{
		im:      im,
		cut:     cut,
		reader:  spill.NewPackedReader(a, 2*int64(arcs)),
		arcs:    job.Make[uint64](a, arcs),
		entries: job.Make[uint32](a, arcs+radix.ListPad),
		ends:    job.Make[uint32](a, vertices),
		places:  job.Make[uint32](a, cachedEntries+radix.ListPad),
	}
}

// longestList bounds the length of a store's lists. A worker must hold one whole.
func longestList(edges int64) int { return int(math.Sqrt(2*float64(edges))) + 1 }

// sort writes the store's lists.
func (im *importer) sort(cut *arcCut) error {
	j, s := im.job, &im.state
	total, largest := spill.PackedLen(s.Arcs)
	least := max(cachedEntries, longestList(total))
	arcs, vertices := max(least, int(min(largest, maxSortArcs))), 1
	offsets := make([]int64, len(s.Arcs)+1)
	for b := range s.Arcs {
		first, end := cut.span(b)
		vertices = max(vertices, int(min(end-first, maxSortArcs)))
		offsets[b+1] = offsets[b] + s.Arcs[b].Len()
	}
	// Splitting a few large ranges costs less than leaving all but one thread idle.
	construct := func(a *job.Arena) { im.newListWriter(a, cut, arcs, vertices) }
	for max(arcs, vertices) > least && job.Measure(construct) > j.Free()/int64(min(im.workers, 2)) {
		most := max(least, max(arcs, vertices)*3/4)
		arcs, vertices = min(arcs, most), min(vertices, most)
	}
	if err := j.Require(job.Measure(construct), "sorting the longest list"); err != nil {
		return err
	}
	a := j.Arena("sorting")
	defer a.Free()
	workers := make([]*listWriter, min(len(s.Arcs), im.fitWorkers(j.Free(), construct)))
	for w := range workers {
		workers[w] = im.newListWriter(a, cut, arcs, vertices)
		workers[w].worker, workers[w].counters = w, new(radix.Counters)
	}
	if err := a.Err(); err != nil {
		return err
	}
	run := func(w, b int) error {
		first, end := cut.span(b)
		return workers[w].write(s.Arcs[b], first, end, offsets[b])
	}
	return im.perform(phase{name: "sort", unit: "edges", total: total, tasks: len(s.Arcs), workers: len(workers), run: run})
}

// write consumes the arcs of the vertices from first up to end, and writes them as lists from
// the given entry on.
func (w *listWriter) write(b spill.PackedBucket, first, end, entry int64) error {
	if b.Len() > int64(len(w.arcs)) || end-first > int64(len(w.ends)) {
		return w.split(b, first, end, entry)
	}
	arcs, ends := w.arcs[:0], w.ends[:end-first]
	clear(ends)
	err := w.reader.Consume(b, func(keys []uint64, _ int) error {
		arcs = arcs[:len(arcs)+len(keys)]
		return w.cut.decode(arcs[len(arcs)-len(keys):], keys, first, ends)
	})
	if err != nil {
		return err
	}
	place(w.entries, arcs, ends)
	lists := raw.Cast[uint32](w.arcs)[:len(arcs)]
	w.sortLists(lists, ends)
	if err := store.Write(w.im.writer, store.Adj, lists, entry); err != nil {
		return err
	}
	w.im.job.Advance(int64(len(lists)))
	return w.im.writeLengths(ends, first, entry, raw.Cast[store.Degree](w.arcs))
}

// decode turns keys into arcs (u-first)<<32|v, and counts each in lengths[u-first].
//
//go:noinline
func (c *arcCut) decode(arcs, keys []uint64, first int64, lengths []uint32) error {
	shift := c.numberBits & 63
	lowMask, highMask := uint64(1)<<shift-1, c.highMask()
	arcs = arcs[:len(keys)]
	for i, key := range keys {
		u := (key>>shift - uint64(first)) & highMask
		if u >= uint64(len(lengths)) {
			return job.ErrScratchChanged
		}
		lengths[u]++
		arcs[i] = u<<32 | key&lowMask
	}
	return nil
}

// highMask covers the bits of an arc's greater number that its key keeps.
func (c *arcCut) highMask() uint64 { return ^uint64(0) >> (64 - 8*c.width) >> c.numberBits }

// place puts each arc in its list. It turns the lists' lengths into their ends.
//
//go:noinline
func place(entries []uint32, arcs []uint64, ends []uint32) {
	start := uint32(0)
	for u, length := range ends {
		ends[u] = start
		start += length
	}
	for _, arc := range arcs {
		next := &ends[arc>>32]
		entries[*next] = uint32(arc)
		*next++
	}
}

// sortLists moves the entries to dst, with each list in order.
func (w *listWriter) sortLists(dst, ends []uint32) {
	var batch [512]uint32 // the ends of some lists, counted from their start
	start := uint32(0)
	for len(ends) > 0 {
		// A batch is as many lists as fit in the cache, or one that is longer.
		n := min(len(ends), len(batch))
		n = max(1, sort.Search(n, func(i int) bool { return ends[i]-start > cachedEntries }))
		for i, end := range ends[:n] {
			batch[i] = end - start
		}
		radix.SortLists(dst[start:], w.entries[start:], batch[:n], w.places, w.counters)
		start, ends = ends[n-1], ends[n:]
	}
}

// writeLengths writes the .deg records of the vertices from first on, whose lists start at entry.
func (im *importer) writeLengths(ends []uint32, first, entry int64, buf []store.Degree) error {
	start := uint32(0)
	for len(ends) > 0 {
		records, firstEntry := buf[:min(len(buf), len(ends))], entry+int64(start)
		for i, end := range ends[:len(records)] {
			records[i] = store.Degree{Vertex: uint32(first) + uint32(i), Len: end - start}
			start = end
		}
		if err := im.writer.WriteDegrees(records, firstEntry); err != nil {
			return err
		}
		first, ends = first+int64(len(records)), ends[len(records):]
	}
	return nil
}

// split writes a range that does not fit in memory, by cutting it into narrower ones.
func (w *listWriter) split(b spill.PackedBucket, first, end, entry int64) error {
	if end-first == 1 { // One list always fits, unless its arcs repeat.
		return job.ErrScratchChanged
	}
	shift := spill.BitsFor((end - first + splitParts - 1) / splitParts)
	parts := make([]spill.PackedBucket, (end-first-1)>>shift+1)
	out := spill.NewPackedWriter(w.im.space, w.worker, parts, raw.Bytes(w.arcs))
	var buckets [spill.BatchKeys]uint16
	err := w.reader.Consume(b, func(keys []uint64, width int) error {
		for i, key := range keys {
			u := (key>>w.cut.numberBits - uint64(first)) & w.cut.highMask()
			if u >= uint64(end-first) {
				return job.ErrScratchChanged
			}
			buckets[i] = uint16(u >> shift)
		}
		return out.Add(width, buckets[:], keys)
	})
	if err == nil {
		err = out.Flush()
	}
	for i := 0; i < len(parts) && err == nil; i++ {
		from, n := first+int64(i)<<shift, parts[i].Len()
		err = w.write(parts[i], from, min(end, from+1<<shift), entry)
		entry += n
	}
	return err
}
