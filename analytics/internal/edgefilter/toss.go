package edgefilter

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// toss marks the edges that a coin keeps.
func (m *Marks) toss(c Coin) error {
	keys, err := m.newWords()
	if err != nil {
		return err
	}
	defer keys.Close()
	if err := m.findKeys(keys); err != nil {
		return err
	}
	return m.join("sample", keys, func(e rows.Joined[uint64]) error {
		marks := marksOf(e.Edges)
		for i := range marks {
			marks[i] = chosen * Mark(c.toss(e.OfU[i], e.OfV[i]))
		}
		m.kept.Add(marked(marks))
		return m.Write(marks, e.First)
	})
}

// newWords returns a word for each vertex, in memory if a join then still has room
// for all threads.
func (m *Marks) newWords() (*array.Array[uint64], error) {
	const joinShare = 8 // the part of the free memory that those threads may take
	shape, free := m.store.Shape(), m.job.Free()
	joinBytes := max(rows.JoinBytes(shape), min(free/joinShare, int64(m.job.Threads)*2*workerBytes))
	return array.New[uint64](m.job, shape.Vertices, free-joinBytes-roundingBytes)
}

// join visits all edges with the words of their ends, on all threads.
func (m *Marks) join(phase string, words *array.Array[uint64], visit func(rows.Joined[uint64]) error) error {
	return rows.Join(m.job, m.store, words, rows.JoinOptions{Phase: phase, Workers: m.job.Threads, Bytes: m.job.Free()}, visit)
}

const (
	keyBatch = 1 << 10
	// A worker takes this many vertices at a time.
	keysPerTurn = 64 * keyBatch
)

// findKeys sets the key of each vertex, which is what a coin knows of its id.
func (m *Marks) findKeys(keys *array.Array[uint64]) error {
	j, a := m.job, m.job.Arena("sampling")
	defer a.Free()
	turns := int((keys.Len() + keysPerTurn - 1) / keysPerTurn)
	each := job.Measure(func(a *job.Arena) { newKeyer(j, m.store, a) })
	keyers := make([]*keyer, min(turns, j.Workers(each)))
	for worker := range keyers {
		keyers[worker] = newKeyer(j, m.store, a)
	}
	if err := a.Err(); err != nil {
		return err
	}
	j.Phase("hash", "vertices", keys.Len())
	return j.Each(len(keyers), turns, func(worker, turn int) error {
		start := int64(turn) * keysPerTurn
		end := min(start+keysPerTurn, keys.Len())
		for first := start; first < end; first += keyBatch {
			batch, err := keyers[worker].read(first, min(first+keyBatch, end))
			if err != nil {
				return err
			}
			if err := keys.Write(batch, first); err != nil {
				return err
			}
		}
		j.Advance(end - start)
		return nil
	})
}

// A keyer finds the keys of vertices. It is for one goroutine.
type keyer struct {
	names *store.Namer
	kind  ident.Kind
	text  []byte
	ids   []int64
	keys  []uint64
}

func newKeyer(j *job.Job, s *store.Store, a *job.Arena) *keyer {
	return &keyer{
		names: store.NewNamer(s, j, a),
		kind:  s.Shape().Kind,
		text:  job.Make[byte](a, feed.MaxIDBytes),
		ids:   job.Make[int64](a, keyBatch),
		keys:  job.Make[uint64](a, keyBatch),
	}
}

// read returns the keys of the vertices from first up to end, which are at most keyBatch.
func (k *keyer) read(first, end int64) ([]uint64, error) {
	ids, keys := k.ids[:end-first], k.keys[:end-first]
	if err := k.names.Read(ids, first); err != nil {
		return nil, err
	}
	for i, id := range ids {
		switch {
		case !k.kind.Inline():
			text, err := k.names.AppendText(k.text[:0], store.TextRef(id))
			if err != nil {
				return nil, err
			}
			keys[i], _, _ = keysOf(text)
		case id < 0 && k.kind == ident.Signed:
			keys[i] = integerKey(-uint64(id), true)
		default:
			keys[i] = integerKey(uint64(id), false)
		}
	}
	return keys, nil
}
