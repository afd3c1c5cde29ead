package graphio

import (
	"fmt"
	"iter"
	"math"
	"reflect"
	"strconv"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
)

// edgeBatch is how many of the caller's edges pass between two checks for
// cancellation.
const edgeBatch = 2048

// FromEdges returns the graph with the given edges. Each import ranges over
// edges once. A text id has 1 to 4096 bytes.
func FromEdges[ID ~int | ~int8 | ~int16 | ~int32 | ~int64 |
	~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr | ~string](edges iter.Seq2[ID, ID]) *Source {
	return feed.Seal[Source](&feed.Source{Name: "the edges", Read: func(j *job.Job, sinks []feed.Sink) error {
		j.Phase("read", "edges", 0)
		arena := j.Arena("reading")
		defer arena.Free()
		w := edgeWriter{job: j, sink: sinks[0]}
		w.pairs = job.Make[uint64](arena, edgeBatch)
		w.text = job.Make[byte](arena, 2*feed.MaxIDBytes)
		if err := arena.Err(); err != nil {
			return err
		}
		for u, v := range edges {
			if err := w.add(reflect.ValueOf(u), reflect.ValueOf(v)); err != nil {
				return err
			}
		}
		return w.flush()
	}})
}

// An edgeWriter passes ids of any integer or string type on to a sink.
type edgeWriter struct {
	job   *job.Job
	sink  feed.Sink
	pairs []uint64
	held  int // edges in pairs
	text  []byte
	edges int64 // all edges so far
	told  int64 // those reported as progress
}

func (w *edgeWriter) add(u, v reflect.Value) error {
	w.edges++
	if a, b := number(u), number(v); a|b <= math.MaxUint32 {
		w.pairs[w.held] = a<<32 | b
		w.held++
	} else if err := w.addText(u, v); err != nil {
		return err
	}
	if w.edges%edgeBatch == 0 {
		return w.flush()
	}
	return nil
}

// number returns id if it is a natural number, and otherwise at least 2^63.
func number(id reflect.Value) uint64 {
	switch {
	case id.CanInt():
		return uint64(id.Int())
	case id.CanUint():
		return id.Uint()
	}
	return math.MaxUint64
}

func (w *edgeWriter) addText(u, v reflect.Value) error {
	var ids [2][]byte
	for i, id := range [2]reflect.Value{u, v} {
		room := w.text[i*feed.MaxIDBytes:][:0:feed.MaxIDBytes]
		switch {
		case id.CanInt():
			ids[i] = strconv.AppendInt(room, id.Int(), 10)
		case id.CanUint():
			ids[i] = strconv.AppendUint(room, id.Uint(), 10)
		case id.Len() == 0:
			return fmt.Errorf("edge %d has an empty id", w.edges)
		case id.Len() > feed.MaxIDBytes:
			return fmt.Errorf("edge %d has an id of %d bytes; the limit is %d", w.edges, id.Len(), feed.MaxIDBytes)
		default:
			ids[i] = append(room, id.String()...)
		}
	}
	return w.sink.Edge(ids[0], ids[1])
}

func (w *edgeWriter) flush() error {
	if err := w.job.Err(); err != nil {
		return err
	}
	w.job.Advance(w.edges - w.told)
	pairs := w.pairs[:w.held]
	w.held, w.told = 0, w.edges
	if len(pairs) == 0 {
		return nil
	}
	return w.sink.Pairs(pairs)
}
