package graphio

import (
	"iter"
	"math"
	"reflect"
	"strconv"
)

// FromEdges returns the graph with the given edges. Each import ranges over
// edges once. A text id has 1 to 4096 bytes. For a source that can fail, or that
// has vertices on no edge, use [FromFunc].
func FromEdges[ID ~int | ~int8 | ~int16 | ~int32 | ~int64 |
	~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr | ~string](edges iter.Seq2[ID, ID]) *Source {
	return FromFunc("the edges", func(b *Builder) error {
		for u, v := range edges {
			if err := b.anyEdge(reflect.ValueOf(u), reflect.ValueOf(v)); err != nil {
				return err
			}
		}
		return nil
	})
}

// anyEdge adds an edge whose two ids have the same integer or string type.
func (b *Builder) anyEdge(u, v reflect.Value) error {
	switch {
	case u.CanInt():
		return b.Edge(u.Int(), v.Int())
	case !u.CanUint():
		return b.TextEdge(u.String(), v.String())
	case max(u.Uint(), v.Uint()) <= math.MaxInt64:
		return b.Edge(int64(u.Uint()), int64(v.Uint()))
	}
	// Hashes are such ids, so they are printed without an allocation for each.
	if err := b.check(); err != nil {
		return err
	}
	b.edges++
	return b.added(b.sink.Edge(strconv.AppendUint(b.ids[0], u.Uint(), 10), strconv.AppendUint(b.ids[1], v.Uint(), 10)))
}
