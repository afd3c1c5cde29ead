package orient

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"strconv"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// Integer ids serve as positions while their range is within this many times
// the number of edges. An unused position costs far less than an edge's trip
// through the dictionary.
const maxPositionsPerEdge = 8

// readerBytes is what the reader is left where the budget allows: enough for a
// decompressor with a window of 8 MiB, as xz has by default.
const readerBytes = 12 << 20

// A scrambler is a bijection that makes edges look random, for hashing them and
// for splitting a bucket evenly. Its value is a seed, which keeps an input from
// being made to collide.
type scrambler uint64

const (
	scrambleA, unscrambleA = 0xff51afd7ed558ccd, 0x4f74430c22a54005
	scrambleB, unscrambleB = 0xc4ceb9fe1a85ec53, 0x9cb4b2f8129337db
)

func (s scrambler) scramble(x uint64) uint64 {
	x = (x ^ uint64(s)) * scrambleA
	x = (x ^ x>>32) * scrambleB
	return x ^ x>>32
}

func (s scrambler) unscramble(x uint64) uint64 {
	x = (x ^ x>>32) * unscrambleB
	return (x^x>>32)*unscrambleA ^ uint64(s)
}

// hashedEdges holds the input as scrambled keys high<<32|low. A declared vertex
// is a loop.
//
// The buckets form a grid. An edge's row depends on the page of the vertex table
// that holds one end, and its column on that of the other. The later passes
// then touch only a small part of the table for each bucket, and find it in the cache.
type hashedEdges struct {
	*spill.Partition[uint64]
	scrambler
	rowBits, columnBits uint
	tallies             []tally // by writer
}

type tally struct {
	records, loops  int64
	least, greatest uint32
	_               [40]byte // a cache line for each writer
}

func (im *importer) newHashedEdges(estimate int64) (*hashedEdges, error) {
	memory := im.job.Memory
	bytes := min(memory*2/5, max(memory/4, memory-readerBytes)) / int64(im.workers)
	buckets := spill.FanOut(bytes, estimate, spill.CachedKeys)
	p, err := spill.NewPartition[uint64](im.space, spill.CutFreely(buckets), im.workers, bytes)
	h := &hashedEdges{Partition: p, scrambler: scrambler(rand.Uint64()), tallies: make([]tally, im.workers)}
	width := uint(bits.TrailingZeros(uint(buckets)))
	h.rowBits, h.columnBits = width/2, width-width/2
	for w := range h.tallies {
		h.tallies[w].least = math.MaxUint32
	}
	return h, err
}

func (h *hashedEdges) add(writer int, edges []uint64) error {
	var buckets [512]uint16
	for len(edges) > 0 {
		batch := edges[:min(len(edges), len(buckets))]
		h.tallies[writer].add(batch)
		h.hash(buckets[:], batch)
		if err := h.AddTo(writer, buckets[:], batch); err != nil {
			return err
		}
		edges = edges[len(batch):]
	}
	return nil
}

// add orders the ends of the edges, and takes note of them.
func (t *tally) add(edges []uint64) {
	least := t.least
	greatest := t.greatest
	loops := t.loops
	for i, e := range edges {
		e = orderEnds(e)
		if isLoop(e) {
			loops++
		}
		edges[i] = e
		least = min(least, uint32(e))
		greatest = max(greatest, uint32(e>>32))
	}
	t.least = least
	t.greatest = greatest
	t.loops = loops
	t.records = t.records + int64(len(edges))
}

// hash finds the edges' buckets, and scrambles them.
func (h *hashedEdges) hash(buckets []uint16, edges []uint64) {
	s := h.scrambler
	rows := uint64(1) << h.rowBits
	columns := uint64(1) << h.columnBits
	buckets = buckets[:len(edges)]
	for i, e := range edges {
		row, column := uint64(page(uint32(e>>32))*0x9e3779b1)*rows>>32, uint64(page(uint32(e))*0x6a09e667)*columns>>32
		buckets[i], edges[i] = uint16(row*columns+column), s.scramble(e)
	}
}

// page returns which 4 KiB of the table hold an id's entry. The first ids, whose
// entries stay in the cache anyway, each count as a page, so that the buckets of
// a graph with few vertices are equal too.
func page(id uint32) uint32 {
	p := id >> 10
	if id < 1<<16 {
		p = id
	}
	return p
}

// orderEnds puts the greater end of an edge in its high half.
func orderEnds(e uint64) uint64 { return max(e, e<<32|e>>32) }

func (h *hashedEdges) total() tally {
	sum := tally{least: math.MaxUint32}
	for _, t := range h.tallies {
		sum.records, sum.loops = sum.records+t.records, sum.loops+t.loops
		sum.least, sum.greatest = min(sum.least, t.least), max(sum.greatest, t.greatest)
	}
	return sum
}

// read takes in the source, and returns its edges and how many positions their
// ends range over.
func (im *importer) read(src *feed.Source, ids *dict.Dictionary) (h *hashedEdges, positions int64, err error) {
	if h, err = im.newHashedEdges(src.Edges); err != nil {
		return nil, 0, err
	}
	defer h.Free()
	sinks, feeds := make([]sink, im.workers), make([]feed.Sink, im.workers)
	for w := range sinks {
		sinks[w] = sink{hashed: h, ids: ids, writer: w}
		feeds[w] = &sinks[w]
	}
	if err := src.Read(im.job, feeds); err != nil {
		return nil, 0, err
	}
	var declared, spooled int64
	text := false
	for w := range sinks {
		if err := sinks[w].flush(); err != nil {
			return nil, 0, err
		}
		declared, spooled = declared+sinks[w].declared, spooled+sinks[w].spooled
		text = text || sinks[w].text
	}
	if err := h.Seal(); err != nil {
		return nil, 0, err
	}

	t := h.total()
	positions = max(0, int64(t.greatest)-int64(t.least)+1)
	if spooled == 0 && !text && positions <= maxPositionsPerEdge*t.records+1<<16 {
		im.firstID = min(t.least, t.greatest)
	} else {
		if h, err = im.number(h, ids, t.records+spooled); err != nil {
			return nil, 0, err
		}
		im.ids = ids
		positions = ids.Len()
		t = h.total()
	}
	im.result.SelfLoops = t.loops - declared
	im.result.DuplicateEdges = t.records - t.loops // dedupe subtracts the distinct ones
	return h, positions, nil
}

// number sends all edges through the dictionary, and returns them as positions.
func (im *importer) number(small *hashedEdges, ids *dict.Dictionary, records int64) (*hashedEdges, error) {
	if err := im.spool(small, ids); err != nil {
		return nil, err
	}
	if err := ids.Resolve(); err != nil {
		return nil, err
	}
	if id := ids.ZeroPadded(); id != nil && im.note != nil {
		im.note(fmt.Sprintf("the id %.40q has a leading zero, so all ids are text: they keep their zeros, and differ from the same number without them", id))
	}
	h, err := im.newHashedEdges(records)
	if err != nil {
		return nil, err
	}
	defer h.Free()
	im.job.Phase("translate", "edges", records)
	err = ids.Replay(im.workers, func(w int, edges []uint64) error {
		im.job.Advance(int64(len(edges)))
		return h.add(w, edges)
	})
	if err != nil {
		return nil, err
	}
	return h, h.Seal()
}

func (im *importer) spool(h *hashedEdges, ids *dict.Dictionary) error {
	if h.Total() == 0 {
		return nil
	}
	im.job.Phase("spool", "edges", h.Total())
	a := im.job.Arena("numbering ids")
	defer a.Free()
	bufs := im.batchBuffers(a, im.workers)
	if err := a.Err(); err != nil {
		return err
	}
	return im.job.Each(im.workers, len(h.Buckets), func(w, b int) error {
		u, v := make([]byte, 0, 16), make([]byte, 0, 16)
		return spill.Batches(h.Buckets[b].Consume(), bufs[w], func(keys []uint64) error {
			for _, key := range keys {
				e := h.unscramble(key)
				if err := ids.Add(w, strconv.AppendUint(u, e>>32, 10), strconv.AppendUint(v, e&math.MaxUint32, 10)); err != nil {
					return err
				}
			}
			im.job.Advance(int64(len(keys)))
			return nil
		})
	})
}

// batchBuffers returns a buffer for each worker to read scratch space through:
// long enough to make the call cheap, and short enough to stay in the cache.
func (im *importer) batchBuffers(a *job.Arena, workers int) [][]uint64 {
	size := job.Fit(im.job.Free()/int64(workers)/128, 256, 8<<10)
	bufs := make([][]uint64, workers)
	for w := range bufs {
		bufs[w] = job.Make[uint64](a, size)
	}
	return bufs
}
