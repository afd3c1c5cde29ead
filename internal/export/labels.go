package export

import (
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/raw"
	"github.com/dmgt-go/dmgt/internal/store"
)

const (
	// A batch pays for one sweep of the ids. With a row for every few vertices
	// that no longer matters, and a smaller batch stays in the cache.
	verticesPerRow = 4
	cachedRows     = 128 << 10
	// A sweep skips the chunks that a batch does not touch, so small ones are
	// best, for as long as the list of them is short.
	minChunk, maxChunks = store.BlockBytes / 8, 4 << 10
	maxChunk            = 32 << 10
	minBatch            = 64
)

// A labeler finds the ids of rows of vertices, a batch at a time.
type labeler struct {
	store  *store.Store
	sweep  *store.Labeler
	batch  int // the most rows at once
	places []uint32
	texts  *store.Texts
}

// newLabeler returns a labeler for count rows of the given width. It takes all
// free memory that it has a use for, but for the caller's bytes for each row of
// a batch and the caller's other bytes.
func (e *exporter) newLabeler(a *job.Arena, width, count, rowBytes, otherBytes int64) *labeler {
	j, shape := e.job, e.shape
	sweep := store.NewLabeler(e.store, j, a, job.Fit(shape.Vertices/maxChunks, minChunk, maxChunk))
	var textBytes, spareText int64
	if !shape.Kind.Inline() {
		// This allows for ids longer than the average.
		textBytes, spareText = 3*shape.TextBytes/max(shape.Vertices, 1)/2+1, width*feed.MaxIDBytes
	}
	const placeBytes = 4
	free := j.Free() - otherBytes - spareText
	batch := max(minBatch, min(free/(rowBytes+placeBytes+textBytes), count, max(cachedRows, shape.Vertices/verticesPerRow)))
	return &labeler{
		store: e.store, sweep: sweep, batch: int(batch), places: job.Make[uint32](a, int(batch)),
		texts: &store.Texts{Bytes: job.Make[byte](a, int(batch*textBytes+spareText))},
	}
}

// each goes through a batch, given by column, in as many steps as its texts need.
// For each step it puts the ids of the next n rows at the start of labels, and
// calls visit. Inline ids come as they are, others as labels in texts.
func (l *labeler) each(columns [][]uint32, labels [][]int64, visit func(n int) error) error {
	// One row always fits, so halving ends.
	for done, step := 0, len(columns[0]); done < len(columns[0]); {
		n, fits := min(step, len(columns[0])-done), true
		l.texts.Reset()
		for c := 0; c < len(columns) && fits; c++ {
			var err error
			if fits, err = l.sweep.Label(labels[c][:n], columns[c][done:][:n], l.places[:n], l.texts); err != nil {
				return err
			}
		}
		switch {
		case !fits && n == 1:
			return l.store.Damaged(store.IDs, "an id is longer than %d bytes", feed.MaxIDBytes)
		case !fits:
			step = n / 2
			continue
		}
		if err := visit(n); err != nil {
			return err
		}
		done += n
	}
	return nil
}

// eachLabelled calls visit with the ids of all edges in the store's order, in
// batches that it may overwrite.
func (e *exporter) eachLabelled(visit func(us, vs []int64, texts *store.Texts) error) error {
	a := e.job.Arena("looking up ids")
	defer a.Free()
	// EachEdge takes 16 bytes an edge, and one end's labels 8.
	l := e.newLabeler(a, 2, e.shape.Edges, 16+8, store.ListsBytes(store.EachEdgeDegrees))
	from := job.Make[int64](a, l.batch)
	if err := a.Err(); err != nil {
		return err
	}
	return e.store.EachEdge(e.job, l.batch, func(us, vs []uint32, spare []uint64) error {
		to := raw.Cast[int64](spare)
		return l.each([][]uint32{us, vs}, [][]int64{from, to}, func(n int) error { return visit(from[:n], to[:n], l.texts) })
	})
}
