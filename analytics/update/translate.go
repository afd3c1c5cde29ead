package update

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// translate returns the edges of a batch in the vertex numbers of a graph,
// ascending, less those with an end that the graph lacks. Nothing has to fit in
// memory: the edges are joined with the numbers by sorting, one end at a time.
func translate(j *job.Job, space *spill.Space, batch, graph *store.Store) (*spill.Stream, error) {
	from, to := batch.Shape(), graph.Shape()
	numbers, err := sorted(j, space, from.Vertices, from.Vertices, func(add func(uint64) error) error {
		return match(j, space, batch, graph, func(v, w uint32) error { return add(uint64(v)<<32 | uint64(w)) })
	})
	if err != nil {
		return nil, err
	}
	defer numbers.Discard()
	a := j.Arena("matching edges")
	defer a.Free()
	high, low := newCursor(a, numbers), newCursor(a, numbers)
	keys := job.Make[uint64](a, cursorKeys)
	if err := a.Err(); err != nil {
		return nil, err
	}
	j.Phase("match", "edges", from.Edges)
	half, err := sorted(j, space, from.Vertices, from.Edges, func(add func(uint64) error) error {
		return store.ScanEdges(j, batch, store.ScanOptions{}, cursorKeys, func(e store.Edges) error {
			for i, u := range e.U {
				if number := high.seek(uint64(u) << 32); uint32(number>>32) == u {
					if err := add(uint64(e.V[i])<<32 | uint64(uint32(number))); err != nil {
						return err
					}
				}
			}
			return high.err
		})
	})
	if err != nil {
		return nil, err
	}
	edges, err := sorted(j, space, to.Vertices, from.Edges, func(add func(uint64) error) error {
		return spill.Batches(spill.Bucket{half}.Consume(), keys, func(edges []uint64) error {
			for _, e := range edges {
				if number := low.seek(e >> 32 << 32); number>>32 == e>>32 {
					if err := add(edgeKey(uint32(number), uint32(e))); err != nil {
						return err
					}
				}
			}
			return low.err
		})
	})
	return edges, cmp.Or(err, high.finish(), low.finish())
}

// match calls found with the numbers, in both stores, of each id that they share.
// Their ids must both be text or both be integers.
func match(j *job.Job, space *spill.Space, batch, graph *store.Store, found func(v, w uint32) error) error {
	const blockBytes = 8 * feed.MaxIDBytes
	a := j.Arena("matching ids")
	defer a.Free()
	spool := space.Stream(0, 0)
	defer spool.Discard()
	writer, reader := spill.NewBlockWriter(spool, job.Make[byte](a, blockBytes), nil), spill.NewBlockReader(a, blockBytes)
	if err := a.Err(); err != nil {
		return err
	}
	var name, records []byte
	err := rows.Vertices(j, batch, nil, func(id ident.ID, v uint32, _ struct{}) error {
		name = id.Append(binary.LittleEndian.AppendUint32(name[:0], v))
		return writer.Put(name)
	})
	if err := cmp.Or(err, writer.Flush()); err != nil {
		return err
	}
	reader.Reset(spill.Bucket{spool}.Reader())
	return rows.Vertices(j, graph, nil, func(id ident.ID, w uint32, _ struct{}) (err error) {
		for name = id.Append(name[:0]); ; {
			if len(records) == 0 {
				if records, err = reader.Next(); records == nil {
					return err
				}
			}
			record, rest := spill.CutRecord(records)
			order := ident.Compare(id.Kind(), record[4:], name)
			if order > 0 {
				return nil
			}
			records = rest
			if order == 0 {
				return found(binary.LittleEndian.Uint32(record), w)
			}
		}
	})
}

// sorted returns in order the keys that fill adds: up to count, with their high
// halves below a number of vertices. It leaves fill most of the free memory.
func sorted(j *job.Job, space *spill.Space, vertices, count int64, fill func(add func(uint64) error) error) (*spill.Stream, error) {
	bytes := j.Free() / 2
	cut := spill.CutEvenly(0, uint64(vertices)<<32, spill.FanOut(bytes, count, spill.CachedKeys))
	p, err := spill.NewPartition[uint64](space, cut, 1, bytes)
	if err != nil {
		return nil, err
	}
	defer p.Free()
	held := make([]uint64, 0, 256)
	err = fill(func(key uint64) error {
		if held = append(held, key); len(held) < cap(held) {
			return nil
		}
		held = held[:0]
		return p.Add(0, held[:cap(held)])
	})
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(p.Add(0, held), p.Seal()); err != nil {
		return nil, err
	}
	out := space.Stream(0, 0)
	return out, spill.Drain(p, 1, j.Free(), func(_ int, r spill.Run) error {
		return r.Sorted(func(keys []uint64) error { return out.Append(raw.Bytes(keys)) })
	})
}

const cursorKeys = 4 << 10

// A cursor moves forward through a stream of ascending keys. Its first error stays.
type cursor struct {
	reader       *spill.Reader
	buffer, rest []uint64
	err          error
}

func newCursor(a *job.Arena, keys *spill.Stream) *cursor {
	return &cursor{reader: spill.Bucket{keys}.Reader(), buffer: job.Make[uint64](a, cursorKeys)}
}

// seek returns the first key from the given one on, or MaxUint64 if there is none.
func (c *cursor) seek(key uint64) uint64 {
	for c.err == nil {
		for ; len(c.rest) > 0; c.rest = c.rest[1:] {
			if c.rest[0] >= key {
				return c.rest[0]
			}
		}
		var n int
		if n, c.err = c.reader.Fill(raw.Bytes(c.buffer)); n == 0 {
			break
		}
		c.rest = c.buffer[:n/8]
	}
	return math.MaxUint64
}

// finish returns the first error. It reads on to the end, where a stream is checked.
func (c *cursor) finish() error {
	if c.reader != nil {
		c.seek(math.MaxUint64)
	}
	return c.err
}
