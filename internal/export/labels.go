package export

import (
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/raw"
	"github.com/dmgt-go/dmgt/internal/store"
)

const (
	// EachEdge takes 16 bytes an edge, one end's labels 8, and their places 4.
	labelledEdgeBytes = 28
	// A batch pays for one sweep of the ids. With an edge for every few vertices
	// that no longer matters, and a smaller batch stays in the cache.
	verticesPerEdge = 4
	cachedEdges     = 128 << 10
	// A sweep skips the chunks that a batch does not touch, so small ones are
	// best, for as long as the list of them is short.
	minChunk, maxChunks = store.BlockBytes / 8, 4 << 10
	maxChunk            = 32 << 10
	minBatch            = 64
)

// eachLabelled calls visit with all edges in the store's order, in batches that
// it may overwrite. Inline ids come as they are, others as labels in texts. It
// takes all free memory that it has a use for.
func (e *exporter) eachLabelled(visit func(us, vs []int64, texts *store.Texts) error) error {
	j, shape := e.job, e.shape
	a := j.Arena("looking up ids")
	defer a.Free()
	labeler := store.NewLabeler(e.store, j, a, job.Fit(shape.Vertices/maxChunks, minChunk, maxChunk))

	var textBytes int64 // of an edge, allowing for ids longer than the average
	spareText := int64(0)
	if !shape.Kind.Inline() {
		textBytes, spareText = 3*shape.TextBytes/max(shape.Vertices, 1)/2+1, 2*feed.MaxIDBytes
	}
	free := j.Free() - store.ListsBytes(store.EachEdgeDegrees) - spareText
	batch := min(free/(labelledEdgeBytes+textBytes), shape.Edges, max(cachedEdges, shape.Vertices/verticesPerEdge))
	batch = max(batch, minBatch)
	texts := &store.Texts{Bytes: job.Make[byte](a, int(batch*textBytes+spareText))}
	from, places := job.Make[int64](a, int(batch)), job.Make[uint32](a, int(batch))
	if err := a.Err(); err != nil {
		return err
	}
	return e.store.EachEdge(j, int(batch), func(us, vs []uint32, spare []uint64) error {
		to := raw.Cast[int64](spare)
		// One edge always fits, so halving ends.
		for step := len(us); len(us) > 0; {
			n := min(step, len(us))
			texts.Reset()
			fits, err := labeler.Label(from[:n], us[:n], places[:n], texts)
			if fits {
				fits, err = labeler.Label(to[:n], vs[:n], places[:n], texts)
			}
			switch {
			case err != nil:
				return err
			case !fits && n == 1:
				return e.store.Damaged(store.IDs, "an id is longer than %d bytes", feed.MaxIDBytes)
			case !fits:
				step = n / 2
				continue
			}
			if err := visit(from[:n], to[:n], texts); err != nil {
				return err
			}
			us, vs = us[n:], vs[n:]
		}
		return nil
	})
}
