package pass

import (
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// An Op is a kind of pass that other machines can make. Its output is rows of
// three words.
type Op string

// The operations.
const (
	CountAll       Op = "count"    // has no rows
	ListAll        Op = "list"     // a row is a triangle's vertex numbers
	CreditVertices Op = "vertices" // a row is a key's low and high word, and its increment
	CreditEdges    Op = "edges"
)

// Phase returns the name of the phase in which the operation runs.
func (op Op) Phase() string {
	if op == ListAll {
		return "list"
	}
	return "count"
}

// A Remote has other machines call [Do] on tiles of a store, and calls rows with
// all that they give, from its own goroutine.
type Remote func(j *job.Job, s *store.Store, op Op, rows func([][3]uint32) error) (Result, error)

// A Cluster is the part of a job's settings to which Count, List and Credits hand a
// pass over a whole store.
type Cluster interface {
	// Pass is a Remote.
	Pass(j *job.Job, s *store.Store, op Op, rows func([][3]uint32) error) (Result, error)
}

func remoteFor(j *job.Job, s *store.Store, opts Options) Remote {
	if opts.Pivots != nil || opts.Tile != nil || opts.Pieces != nil || s.Shape().Edges == 0 {
		return nil
	}
	if cluster, ok := j.Cluster.(Cluster); ok {
		return cluster.Pass
	}
	return nil
}

// rowBatch is how many rows are converted at once.
const rowBatch = 512

// Do makes the pass of an operation. Workers call rows at the same time.
func Do(j *job.Job, s *store.Store, opts Options, op Op, rows func([][3]uint32) error) (Result, error) {
	unit := Vertices
	switch op {
	case CountAll:
		return Count(j, s, opts)
	case ListAll:
		return Triangles(j, s, opts, func(_ int, triangles [][3]uint32) error { return rows(triangles) })
	case CreditEdges:
		unit = Edges
	case CreditVertices:
	default:
		return Result{}, fmt.Errorf("unknown operation %q", op)
	}
	buffers := make([][rowBatch][3]uint32, j.Threads)
	return Credits(j, s, opts, unit, func(worker int, keys []uint64, counts []uint32) error {
		for len(keys) > 0 {
			batch := buffers[worker][:min(len(keys), rowBatch)]
			for i := range batch {
				batch[i] = [3]uint32{uint32(keys[i]), uint32(keys[i] >> 32), counts[i]}
			}
			if err := rows(batch); err != nil {
				return err
			}
			keys, counts = keys[len(batch):], counts[len(batch):]
		}
		return nil
	})
}

func (remote Remote) credits(j *job.Job, s *store.Store, unit Unit, visit func(worker int, keys []uint64, counts []uint32) error) (Result, error) {
	op := CreditVertices
	if unit == Edges {
		op = CreditEdges
	}
	keys, counts := make([]uint64, rowBatch), make([]uint32, rowBatch)
	return remote(j, s, op, func(rows [][3]uint32) error {
		for len(rows) > 0 {
			n := min(len(rows), rowBatch)
			for i, row := range rows[:n] {
				keys[i], counts[i] = uint64(row[0])|uint64(row[1])<<32, row[2]
			}
			if err := visit(0, keys[:n], counts[:n]); err != nil {
				return err
			}
			rows = rows[n:]
		}
		return nil
	})
}

// list puts the ids on the triangles here, so that they never leave this machine.
func (remote Remote) list(j *job.Job, s *store.Store, visit func(*Batch) error) (Result, error) {
	a := j.Arena("listing triangles")
	defer a.Free()
	const textBytes = 6 * feed.MaxIDBytes
	if !a.Reserve(24*rowBatch + textBytes) {
		return Result{}, a.Err()
	}
	shape, given := s.Shape(), uint64(0)
	// The first byte of the texts is unused, since a reference to it could be 0.
	b := &Batch{Triangles: make([][3]int64, 0, rowBatch), kind: shape.Kind, coneTexts: make([]byte, 1, textBytes)}
	triangles := b.Triangles
	deliver := func() error {
		b.Triangles = triangles
		if len(triangles) == 0 {
			return nil
		}
		given += uint64(len(triangles))
		err := visit(b)
		triangles, b.coneTexts = triangles[:0], b.coneTexts[:1]
		return err
	}
	labeler, err := rows.NewLabeler(j, s, 3, j.Free()/3, func(ids []ident.ID, _ struct{}) error {
		triangle := [3]int64{ids[0].Bits(), ids[1].Bits(), ids[2].Bits()}
		for i := 0; i < 3 && !shape.Kind.Inline(); i++ {
			at := len(b.coneTexts)
			b.coneTexts = ids[i].Append(b.coneTexts)
			triangle[i] = -int64(store.NewTextRef(int64(at), len(b.coneTexts)-at))
		}
		if triangles = append(triangles, triangle); len(triangles) < rowBatch && len(b.coneTexts) < textBytes/2 {
			return nil
		}
		return deliver()
	})
	if err != nil {
		return Result{}, err
	}
	result, err := remote(j, s, ListAll, func(rows [][3]uint32) error {
		for _, t := range rows {
			if int64(t[0]) >= shape.Vertices || t[1] >= t[0] || t[2] >= t[1] {
				return errors.New("a client sent a row that is no triangle")
			}
			if err := labeler.Add(struct{}{}, t[0], t[1], t[2]); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = labeler.Flush()
	}
	if err == nil {
		err = deliver()
	}
	result.Triangles = given
	if err != nil {
		_ = labeler.Close() // the first error is the one to tell
		return result, err
	}
	return result, labeler.Close()
}
