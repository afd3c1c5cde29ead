package trusspeel

import (
	"errors"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/adjacency"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// An arc is an entry of a list: a neighbour, and the number of the edge to it.
type arc = adjacency.NumberedArc

// struck replaces the number of a removed edge where there are no states.
const struck = 1<<32 - 1

// A header locates the list of a vertex.
type header struct {
	start  int64
	length uint32
	live   uint32 // the arcs that are neither dead nor dying, where that is tracked
}

// A pair is the ends of an edge, with u > v.
type pair struct{ u, v uint32 }

// lists is the edges that lie in triangles, each in the sorted lists of both ends.
type lists struct {
	arcs    *array.Array[arc]
	headers *array.Array[header]
	ends    *array.Array[pair] // by edge
}

// newArray returns an array that is in memory or not, as told.
func newArray[T any](j *job.Job, n int64, held bool) (*array.Array[T], error) {
	if held {
		return array.New[T](j, n, bytesOf[T](n))
	}
	return array.New[T](j, n, 0)
}

// build makes the lists. The caller closes them, even after an error.
func (l *lists) build(j *job.Job, s *store.Store, support *array.Array[uint32], p placement) error {
	if err := l.buildArcs(j, s, support, p); err != nil {
		return err
	}
	return l.buildEnds(j, s, p)
}

func (l *lists) buildArcs(j *job.Job, s *store.Store, support *array.Array[uint32], p placement) error {
	opts := adjacency.Options{
		Vertices: p.vertices,
		// An edge is kept unless its support is zero.
		Filter: func(first int64, _, _, keep []uint32) error { return support.Read(keep, first) },
	}
	if p.holdsLists {
		opts.Bytes = j.Free()
	}
	built, err := adjacency.Build[arc](j, s, opts)
	if err != nil {
		return err
	}
	l.arcs = built.Arcs
	defer built.Starts.Close()

	// Lists shrink as they are peeled, so each needs a length beside its start.
	if l.headers, err = newArray[header](j, p.vertices, p.holdsHeaders); err != nil {
		return err
	}
	a := j.Arena("peeling")
	defer a.Free()
	reader := built.NewReader(a, 1)
	if err := a.Err(); err != nil {
		return err
	}
	return array.Update(j, l.headers, func(first int64, part []header) error {
		for i := range part {
			start, end := reader.Span(uint32(first) + uint32(i))
			part[i] = header{start: start, length: uint32(end - start), live: uint32(end - start)}
		}
		return reader.Err()
	})
}

func (l *lists) buildEnds(j *job.Job, s *store.Store, p placement) (err error) {
	if l.ends, err = newArray[pair](j, p.edges, p.holdsLists); err != nil {
		return err
	}
	// The batches of all workers together take a few hundredths of the free memory.
	const goodWorkerBytes, batchesShare = 1 << 20, 1024
	workers := j.Workers(goodWorkerBytes)
	batch := job.Fit(j.Free()/batchesShare/int64(j.Threads), 256, 16<<10)
	scan := store.ScanOptions{Workers: workers, Bytes: int64(workers) * store.ScanBytes(s.Shape())}
	j.Phase("lists", "edges", p.edges)
	return store.ScanEdges(j, s, scan, batch, func(e store.Edges) error {
		ends := raw.Cast[pair](e.Spare)
		for i, u := range e.U {
			ends[i] = pair{u, e.V[i]}
		}
		return l.ends.Write(ends, e.First)
	})
}

func (l *lists) close() error {
	return errors.Join(l.ends.Close(), l.headers.Close(), l.arcs.Close())
}

// read returns the n arcs from start on: in place, or as many of them as fit in buffer.
// Lists on disk are rewritten as they are peeled, so nothing may be kept from an
// earlier read, as a cursor would.
func (l *lists) read(buffer []arc, start, n int64) ([]arc, error) {
	if l.arcs.Held != nil {
		return l.arcs.Held[start : start+n], nil
	}
	buffer = buffer[:min(n, int64(len(buffer)))]
	return buffer, l.arcs.Read(buffer, start)
}

// below returns how many arcs of a sorted list lead to vertices below v. It is a binary
// search without a branch.
func below(list []arc, v uint32) int {
	low, n := 0, len(list)
	for n > 0 {
		half := n / 2
		less := int((int64(list[low+half].To) - int64(v)) >> 63) // all ones if To < v
		low += (n - half) & less
		n = half
	}
	return low
}

// seek reads into buffer a part of the list from start to end that has the place of
// v, and returns it and where it starts. It is for lists on disk.
func (l *lists) seek(buffer []arc, start, end int64, v uint32) ([]arc, int64, error) {
	for high := end; high-start >= int64(len(buffer)); {
		middle := (start + high) / 2
		if err := l.arcs.Read(buffer[:1], middle); err != nil {
			return nil, 0, err
		}
		if buffer[0].To < v {
			start = middle + 1
		} else {
			high = middle
		}
	}
	part, err := l.read(buffer, start, end-start)
	return part, start, err
}
