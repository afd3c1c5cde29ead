package mgt

import (
	"cmp"
	"context"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
)

const (
	// Looking up ids takes a third of the master's memory. The rest is for serving the
	// store, and for the master's own tasks.
	labelShare = 3
	// A worker with less spare memory than this would look up too few ids at a time.
	labelWorkerBytes = 1 << 20

	// A batch is delivered when it has this many triangles, or no room for the texts of another.
	batchTriangles = 512
	triangleText   = 3 * feed.MaxIDBytes
	batchText      = 2 * triangleText
)

// listOnCluster is List under a cluster. Clients send vertex numbers and the master
// puts the ids on them, so that ids never leave its machine.
func listOnCluster(j *job.Job, s *store.Store, concurrent bool, visit func(*Batch) error) (found pass.Result, err error) {
	bytes, workers := j.Free()/labelShare, 1
	if concurrent {
		workers = int(max(1, min(int64(j.Threads), bytes/(labelWorkerBytes+rows.LabelerBytes(s.Shape())))))
	}
	// The first error from visit ends the calls of all workers.
	ctx, stop := context.WithCancelCause(j.Context())
	defer stop(nil)
	a := j.Arena("listing triangles")
	defer a.Free()
	var team []*batcher
	defer func() {
		found.Triangles = 0
		for _, b := range team {
			found.Triangles += b.given
			err = cmp.Or(err, b.labeler.Close())
		}
	}()
	for worker := range workers {
		b := &batcher{
			worker:    worker,
			kind:      s.Shape().Kind,
			visit:     visit,
			ctx:       ctx,
			stop:      stop,
			triangles: job.MakeOnHeap[[3]int64](a, batchTriangles)[:0],
			texts:     job.MakeOnHeap[byte](a, batchText)[:0],
		}
		if err := a.Err(); err != nil {
			return found, err
		}
		if b.labeler, err = rows.NewLabeler(j, s, 3, bytes/int64(workers), b.addIDs); err != nil {
			return found, err
		}
		team = append(team, b)
	}
	found, err = pass.RemoteTriangles(j, s, workers, func(worker int, triangles [][3]uint32) error {
		return team[worker].addNumbers(triangles)
	})
	if err != nil {
		return found, err
	}
	return found, j.Parallel(workers, func(worker int) error { return team[worker].finish() })
}

// A batcher is one worker of the master. It turns triangles of vertex numbers into batches.
type batcher struct {
	worker  int
	kind    ident.Kind
	labeler *rows.Labeler[struct{}]
	visit   func(*Batch) error
	ctx     context.Context
	stop    context.CancelCauseFunc

	triangles [][3]int64
	texts     []byte // the ids in triangles, unless they are inline
	batch     Batch
	given     uint64 // the triangles that visit has seen
}

func (b *batcher) addNumbers(triangles [][3]uint32) error {
	for _, t := range triangles {
		if err := b.labeler.Add(struct{}{}, t[0], t[1], t[2]); err != nil {
			return err
		}
	}
	return nil
}

func (b *batcher) addIDs(ids []ident.ID, _ struct{}) error {
	b.triangles = append(b.triangles, [3]int64{b.label(ids[0]), b.label(ids[1]), b.label(ids[2])})
	if len(b.triangles) < batchTriangles && len(b.texts)+triangleText <= batchText {
		return nil
	}
	return b.deliver()
}

// label returns what stands for an id in a batch.
func (b *batcher) label(id ident.ID) int64 {
	if b.kind.Inline() {
		return id.Bits()
	}
	start := len(b.texts)
	b.texts = id.Append(b.texts)
	return int64(store.NewTextRef(int64(start), len(b.texts)-start))
}

// Text returns the id that a label stands for.
func (b *batcher) Text(label int64) []byte {
	ref := store.TextRef(label)
	return b.texts[ref.Offset():][:ref.Len()]
}

func (b *batcher) deliver() error {
	if b.ctx.Err() != nil {
		return context.Cause(b.ctx)
	}
	if len(b.triangles) == 0 {
		return nil
	}
	b.given += uint64(len(b.triangles))
	b.batch = Batch{Triangles: b.triangles, Worker: b.worker, kind: b.kind, texts: b}
	err := b.visit(&b.batch)
	if err != nil {
		b.stop(err)
	}
	b.triangles = b.triangles[:0]
	b.texts = b.texts[:0]
	return err
}

// finish delivers the triangles that are still held.
func (b *batcher) finish() error {
	if err := b.labeler.Flush(); err != nil {
		return err
	}
	return b.deliver()
}
