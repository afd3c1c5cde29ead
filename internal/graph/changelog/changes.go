package changelog

import (
	"encoding/binary"
	"errors"

	"github.com/dmgt-go/dmgt/internal/graph/store"

	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// The limits of a log, within which any reader can fold it in 12 MiB.
const (
	maxLogEdges    = 16 << 10
	maxLogVertices = 16 << 10
)

// Changes is how a graph differs from the data files of its store.
type Changes struct {
	// Triangles is the count of the changed graph.
	Triangles uint64
	// Vertices are the new ones, which are numbered on from the store's own.
	Vertices []NewVertex
	// Added and Removed are edges u<<32|v with u > v, ascending. The store has all
	// of Removed and none of Added.
	Added, Removed []uint64
}

// A NewVertex has an id that the store's data files lack.
type NewVertex struct {
	ID    string // as it is printed
	Place uint32 // how many of the store's ids come before it
}

// Edges returns how many edges differ.
func (c *Changes) Edges() int64 { return int64(len(c.Added) + len(c.Removed)) }

// Empty reports whether the graph is that of the data files.
func (c *Changes) Empty() bool { return c.Edges() == 0 && len(c.Vertices) == 0 }

// Grown reports whether the changes are too many for the log of a store.
func (c *Changes) Grown(s store.Shape) bool {
	return c.Edges() > min(maxLogEdges, s.Edges/4) || len(c.Vertices) > maxLogVertices || c.Bytes() > store.MaxLogBytes
}

// The log is
//
//	triangles:8  added:8  removed:8  vertices:8
//	edge:8 for each added edge, and then for each removed one
//	place:4  length:2  id   for each new vertex
const logVertexBytes = 6

// Bytes returns the size of the log.
func (c *Changes) Bytes() int64 {
	n := store.LogHeaderBytes + 8*c.Edges()
	for _, v := range c.Vertices {
		n += logVertexBytes + int64(len(v.ID))
	}
	return n
}

func (c *Changes) encode() []byte {
	header := []uint64{c.Triangles, uint64(len(c.Added)), uint64(len(c.Removed)), uint64(len(c.Vertices))}
	log := make([]byte, 0, c.Bytes())
	for _, words := range [][]uint64{header, c.Added, c.Removed} {
		log = append(log, raw.Bytes(words)...)
	}
	for _, v := range c.Vertices {
		log = binary.LittleEndian.AppendUint32(log, v.Place)
		log = append(binary.LittleEndian.AppendUint16(log, uint16(len(v.ID))), v.ID...)
	}
	return log
}

var errLog = errors.New("it describes no changes to this store")

// decodeChanges reads the log of a store.
func decodeChanges(log []byte, s store.Shape) (*Changes, error) {
	var header [store.LogHeaderBytes / 8]uint64
	if copy(raw.Bytes(header[:]), log) < store.LogHeaderBytes {
		return nil, errLog
	}
	added := header[1]
	removed := header[2]
	vertices := header[3]
	log = log[store.LogHeaderBytes:]
	if max(added, removed, vertices) > uint64(len(log)) || 8*(added+removed)+logVertexBytes*vertices > uint64(len(log)) {
		return nil, errLog
	}
	c := &Changes{Triangles: header[0], Added: make([]uint64, added), Removed: make([]uint64, removed), Vertices: make([]NewVertex, vertices)}
	log = log[copy(raw.Bytes(c.Added), log):]
	log = log[copy(raw.Bytes(c.Removed), log):]
	for i := range c.Vertices {
		if len(log) < logVertexBytes {
			return nil, errLog
		}
		place := binary.LittleEndian.Uint32(log)
		end := logVertexBytes + int(binary.LittleEndian.Uint16(log[4:]))
		if end > len(log) || int64(place) > s.Vertices || !store.Holds(s.Kind, log[logVertexBytes:end]) {
			return nil, errLog
		}
		c.Vertices[i] = NewVertex{ID: string(log[logVertexBytes:end]), Place: place}
		log = log[end:]
	}
	all := s.Vertices + int64(vertices)
	if len(log) > 0 || all > store.MaxVertices || int64(removed) > s.Edges || !ascendBelow(c.Added, all) || !ascendBelow(c.Removed, s.Vertices) {
		return nil, errLog
	}
	return c, nil
}

// ascendBelow reports whether edges ascend, point downwards and start below a vertex.
func ascendBelow(edges []uint64, vertices int64) bool {
	last := uint64(0)
	for _, e := range edges {
		if e <= last || uint32(e) >= uint32(e>>32) || int64(e>>32) >= vertices {
			return false
		}
		last = e
	}
	return true
}
