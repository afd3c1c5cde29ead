package rows

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// heldRows is the size of a batch when all ids are in memory.
	heldRows = 4 * blockRows
	// Otherwise a batch pays for one sweep of the ids. With a row for every few
	// vertices that no longer matters, and a smaller batch stays in the cache.
	verticesPerRow = 4
	cachedRows     = 128 << 10
	// A sweep that reads more ids than this for each look-up costs more than a trip
	// through scratch space.
	sweptPerLookup = 8
	// A sweep skips the chunks that a batch does not touch, so they are small, for as
	// long as the list of them is short.
	minChunk, maxChunks = store.BlockBytes / 8, 4 << 10
	maxChunk            = 32 << 10
)

// sweepChunk returns the smallest chunk for a store.
func sweepChunk(s store.Shape) int { return job.Fit(s.Vertices/maxChunks, minChunk, maxChunk) }

// A batch collects rows of vertices and finds their labels, which are inline ids
// or references to texts. It takes the first of three ways that suits the budget:
// with all ids in memory, by a sweep of the ids for each batch, or through a spool.
type batch struct {
	job   *job.Job
	store *store.Store
	arena *job.Arena
	// emit gets the labels of up to blockRows rows of the batch, from first on.
	emit func(first int, labels []int64) error

	width, valueBytes int
	rows, size        int
	vertices          []uint32 // row by row
	values            []byte
	labels            []int64
	texts             store.Texts
	warmed            byte // keeps the compiler from dropping the loads of warm

	held   *heldIDs
	sweep  *store.Labeler
	chunk  int // the ids that the sweep reads at once
	places []uint32
	work   []byte // labels, places and texts in a row, which the spool uses between sweeps
	spool  *spool
}

// newBatch returns an empty batch that takes up to the given bytes.
func newBatch(j *job.Job, s *store.Store, width, valueBytes int, bytes int64, emit func(int, []int64) error) (*batch, error) {
	shape := s.Shape()
	a := j.Arena("looking up ids")
	b := &batch{job: j, store: s, arena: a, emit: emit, width: width, valueBytes: valueBytes, size: heldRows}
	bytes = usable(bytes)
	rowBytes := (4+8)*int64(width) + int64(valueBytes)
	heldBytes := 8*shape.Vertices + shape.TextBytes
	if heldBytes <= bytes {
		// The ids could be too many for an int, so they are measured only now.
		heldBytes = job.Measure(func(a *job.Arena) { newHeldIDs(j, s, a, &b.texts) })
	}
	if heldBytes+heldRows*rowBytes <= bytes {
		b.held = newHeldIDs(j, s, a, &b.texts)
		b.labels = job.Make[int64](a, b.size*width)
	} else {
		b.prepareSweeps(bytes, rowBytes)
	}
	b.vertices = job.Make[uint32](a, b.size*width)
	b.values = job.Make[byte](a, b.size*valueBytes)
	if err := a.Err(); err != nil {
		b.close()
		return nil, err
	}
	return b, nil
}

// prepareSweeps sizes the batch for ids that are not held, given what any row takes.
func (b *batch) prepareSweeps(bytes, rowBytes int64) {
	shape, width := b.store.Shape(), int64(b.width)
	b.chunk = max(sweepChunk(shape), job.Fit(bytes/256, minChunk, pageIDs))
	b.sweep = store.NewLabeler(b.store, b.job, b.arena, b.chunk)
	textBytes, spareText := textRoom(shape)
	rowBytes += (4 + textBytes) * width
	bytes -= store.LabelerBytes(shape, b.chunk) + spareText*width
	size := min(bytes/rowBytes, max(cachedRows, shape.Vertices/verticesPerRow), 1<<30/width)
	if size*width*sweptPerLookup < shape.Vertices {
		lookups := max(1, size*width)
		b.spool = newSpool(b.arena, b, lookups)
		bytes -= job.Measure(func(a *job.Arena) { newSpool(a, b, lookups) })
		// Each bucket of the spool needs some of the work space.
		size = max(min(size, bytes/rowBytes), minBuckets, lookups/lookupsPerBucket)
	}
	b.size = int(max(1, size))

	lookups := b.size * b.width
	b.work = job.Make[byte](b.arena, (8+4)*lookups+int((int64(b.size)*textBytes+spareText)*width))
	if b.arena.Err() == nil {
		b.labels = raw.Cast[int64](b.work[:8*lookups])
		b.places = raw.Cast[uint32](b.work[8*lookups:][:4*lookups])
		b.texts.Bytes = b.work[(8+4)*lookups:]
	}
}

// empty labels or spools a full batch.
func (b *batch) empty() error {
	if b.spool != nil && (b.spool.rows > 0 || b.spool.pays()) {
		return b.spool.add()
	}
	return b.label()
}

// flush emits all rows that were added. A last batch alone is never spooled,
// since one sweep is the least that the spool would take too.
func (b *batch) flush() error {
	if b.spool == nil || b.spool.rows == 0 {
		return b.label()
	}
	if err := b.spool.add(); err != nil {
		return err
	}
	return b.spool.drain()
}

// label emits the batch's rows without the spool.
func (b *batch) label() error {
	vertices := b.vertices[:b.rows*b.width]
	b.rows = 0
	if len(vertices) == 0 {
		return b.job.Err()
	}
	if b.held == nil {
		return b.eachSweep(vertices, b.width, b.emitBlocks)
	}
	if err := b.held.label(b.labels, vertices); err != nil {
		return err
	}
	return b.emitBlocks(0, b.labels[:len(vertices)])
}

func (b *batch) emitBlocks(first int, labels []int64) error {
	for block := range slices.Chunk(labels, blockRows*b.width) {
		if err := b.job.Err(); err != nil {
			return err
		}
		b.warm(block)
		if err := b.emit(first, block); err != nil {
			return err
		}
		first += blockRows
	}
	return nil
}

// warm brings the texts of labels into the cache. A loop that does nothing else has
// many misses under way at once, where copying the texts would wait for each.
func (b *batch) warm(labels []int64) {
	texts, sum := b.texts.Bytes, byte(0)
	if len(texts) == 0 {
		return
	}
	for _, label := range labels {
		if ref := store.TextRef(label); ref.Len() > 0 {
			sum += texts[ref.Offset()] + texts[ref.Offset()+int64(ref.Len())-1]
		}
	}
	b.warmed = sum
}

// eachSweep labels rows of the given width in as many sweeps as their texts need,
// and calls visit after each with its first row and its labels.
func (b *batch) eachSweep(vertices []uint32, width int, visit func(first int, labels []int64) error) error {
	rows := len(vertices) / width
	// One row always fits, so halving ends.
	for done, step := 0, rows; done < rows; {
		n := min(step, rows-done)
		b.texts.Reset()
		fits, err := b.sweep.Label(b.labels, vertices[done*width:][:n*width], b.places, &b.texts)
		switch {
		case err != nil:
			return err
		case !fits && n == 1:
			return b.store.Damaged(store.IDs, "an id is longer than %d bytes", feed.MaxIDBytes)
		case !fits:
			step = n / 2
			continue
		}
		if err := visit(done, b.labels[:n*width]); err != nil {
			return err
		}
		done += n
	}
	return nil
}

func (b *batch) close() error {
	b.arena.Free()
	if b.spool == nil {
		return nil
	}
	return b.spool.space.Close()
}

// heldIDs is room for all ids. They are read a page at a time when first wanted,
// so that a few rows of a huge graph cost little.
type heldIDs struct {
	store   *store.Store
	namer   *store.Namer
	ids     []int64
	texts   *store.Texts
	loaded  []bool // by page
	missing int    // pages
}

// pageIDs make a read long enough to be worth its call.
const pageIDs = 8 << 10

func newHeldIDs(j *job.Job, s *store.Store, a *job.Arena, texts *store.Texts) *heldIDs {
	shape := s.Shape()
	texts.Bytes = job.Make[byte](a, int(shape.TextBytes))
	pages := int((shape.Vertices + pageIDs - 1) / pageIDs)
	return &heldIDs{
		store:   s,
		namer:   store.NewNamer(s, j, a),
		ids:     job.Make[int64](a, int(shape.Vertices)),
		texts:   texts,
		loaded:  job.Make[bool](a, pages),
		missing: pages,
	}
}

// label sets labels[i] to the label of vertices[i].
func (h *heldIDs) label(labels []int64, vertices []uint32) error {
	if err := h.store.CheckVertices(store.Adj, vertices...); err != nil {
		return err
	}
	for i := 0; i < len(vertices) && h.missing > 0; i++ {
		if page := vertices[i] / pageIDs; !h.loaded[page] {
			if err := h.load(int(page)); err != nil {
				return err
			}
		}
	}
	// A loop that does nothing else has many cache misses under way at once.
	ids, labels := h.ids, labels[:len(vertices)]
	for i, v := range vertices {
		labels[i] = ids[v]
	}
	return nil
}

func (h *heldIDs) load(page int) error {
	first := page * pageIDs
	ids := h.ids[first:min(first+pageIDs, len(h.ids))]
	fits, err := h.namer.LabelRange(ids, int64(first), h.texts)
	if err != nil {
		return err
	}
	if !fits {
		return h.store.Damaged(store.IDs, "the texts of some ids overlap")
	}
	h.loaded[page] = true
	h.missing--
	return nil
}
