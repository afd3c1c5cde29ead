package update

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// absent is the number of a vertex that the graph lacks. All others are one more than
// the graph's own.
const absent = 0

// translate returns the edges of a batch in the vertex numbers of a graph,
// ascending, less those with an end that the graph lacks. Nothing has to fit in memory.
func translate(j *job.Job, space *spill.Space, batch, graph *store.Store) (*spill.Stream, error) {
	numbers, err := numbersIn(j, space, batch, graph)
	if err != nil {
		return nil, err
	}
	defer numbers.Close()
	// The sort and the join run at once, and share the memory equally.
	bytes := j.Free() / 2
	sorter := spill.NewSorter[uint64](j, bytes)
	defer sorter.Close()
	err = rows.Join(j, batch, numbers, rows.JoinOptions{Phase: "match", Workers: 1, Bytes: bytes}, func(e rows.Joined[uint32]) error {
		edges := e.Spare[:0]
		for i, u := range e.OfU {
			if v := e.OfV[i]; u != absent && v != absent {
				edges = append(edges, edgeKey(u-1, v-1))
			}
		}
		return sorter.Add(edges)
	})
	if err != nil {
		return nil, err
	}
	out := space.Stream(0, 0)
	return out, sorter.Sorted(func(edges []uint64) error { return out.Append(raw.Bytes(edges)) })
}

// numbersIn returns for each vertex of a batch its number in a graph plus one, or absent.
func numbersIn(j *job.Job, space *spill.Space, batch, graph *store.Store) (*array.Array[uint32], error) {
	// The other half of the memory is for matching the ids.
	bytes := j.Free() / 2
	tally, err := spill.NewTally[uint32](j, batch.Shape().Vertices, 1, bytes, bytes)
	if err != nil {
		return nil, err
	}
	defer tally.Close()
	const atOnce = 256
	var vertices, numbers []uint32
	flush := func() error {
		err := spill.AddAmounts(tally, 0, vertices, numbers)
		vertices, numbers = vertices[:0], numbers[:0]
		return err
	}
	err = match(j, space, batch, graph, func(v, w uint32) error {
		vertices = append(vertices, v)
		numbers = append(numbers, w+1)
		if len(vertices) < atOnce {
			return nil
		}
		return flush()
	})
	if err := cmp.Or(err, flush()); err != nil {
		return nil, err
	}
	return tally.Finish()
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
		name = id.Append(name[:0])
		for {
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
		n, c.err = c.reader.Fill(raw.Bytes(c.buffer))
		if n == 0 {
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
