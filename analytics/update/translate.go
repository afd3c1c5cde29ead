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
)

// absent is the number of a vertex that the graph lacks. All others are one more than
// the graph's own.
const absent = 0

// translate writes to out the edges of a batch in the vertex numbers of a graph,
// ascending, less those with an end that the graph lacks. After them comes a key above all
// edges. Nothing has to fit in memory.
func translate(j *job.Job, batch, graph *store.Store, out *array.Array[uint64]) error {
	numbers, err := numbersIn(j, batch, graph)
	if err != nil {
		return err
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
	if err := cmp.Or(err, sorter.Add([]uint64{math.MaxUint64})); err != nil {
		return err
	}
	var written int64
	return sorter.Sorted(func(edges []uint64) error {
		first := written
		written += int64(len(edges))
		return out.Write(edges, first)
	})
}

// numbersIn returns for each vertex of a batch its number in a graph plus one, or absent.
func numbersIn(j *job.Job, batch, graph *store.Store) (*array.Array[uint32], error) {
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
	err = match(j, batch, graph, func(v, w uint32) error {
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
func match(j *job.Job, batch, graph *store.Store, found func(v, w uint32) error) error {
	const blockBytes = 8 * feed.MaxIDBytes
	a := j.Arena("matching ids")
	defer a.Free()
	space := spill.NewSpace(j)
	defer space.Close()
	spool := space.Stream(0, 0)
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
