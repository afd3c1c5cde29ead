package trusspeel

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// An arc is an entry of a list: a neighbour, and the number of the edge to it.
type arc struct{ to, edge uint32 }

// struck replaces the number of a removed edge where there are no states.
const struck = 1<<32 - 1

// A record locates the list of a vertex.
type record struct {
	start  int64
	length uint32
	live   uint32 // the arcs that are neither dead nor dying, where that is tracked
}

// A pair is the ends of an edge, with u > v.
type pair struct{ u, v uint32 }

// lists is the edges that lie in triangles, each in the sorted lists of both ends.
type lists struct {
	arcs    *array.Array[arc]
	records *array.Array[record]
	ends    *array.Array[pair] // by edge; zero for one in no triangle
}

// newArray returns an array that is in memory or not, as told.
func newArray[T any](j *job.Job, n int64, held bool) (*array.Array[T], error) {
	if held {
		return array.New[T](j, n, n*int64(raw.Size[T]()))
	}
	return array.New[T](j, n, 0)
}

// build makes the lists. The caller closes them, even after an error.
func (l *lists) build(j *job.Job, s *store.Store, support *array.Array[uint32], p plan) (err error) {
	if l.ends, err = newArray[pair](j, p.edges, p.lists); err != nil {
		return err
	}
	if l.records, err = newArray[record](j, p.vertices, p.records); err != nil {
		return err
	}
	if l.arcs, err = newArray[arc](j, 2*p.live, p.lists); err != nil {
		return err
	}
	j.Phase("lists", "edges", p.edges)
	parts, batch := j.Workers(1<<20), job.Fit(j.Free()/1024/int64(j.Threads), 256, 16<<10)
	scan := store.ScanOptions{Workers: parts, Bytes: int64(parts) * store.ScanBytes(s.Shape())}
	err = store.ScanEdges(j, s, scan, batch, func(e store.Edges) error {
		ends := raw.Cast[pair](e.Spare)
		for i, u := range e.U {
			ends[i] = pair{u, e.V[i]}
		}
		if err := support.Read(e.U, e.First); err != nil {
			return err
		}
		for i, triangles := range e.U {
			if triangles == 0 {
				ends[i] = pair{}
			}
		}
		return l.ends.Write(ends, e.First)
	})
	if err != nil {
		return err
	}
	if p.lists {
		return l.scatter(j, p.workers)
	}
	if err := l.sort(j, false); err != nil {
		return err
	}
	return l.sort(j, true)
}

func (l *lists) close() (err error) {
	if l.ends != nil {
		err = l.ends.Close()
	}
	if l.records != nil {
		err = errors.Join(err, l.records.Close())
	}
	if l.arcs != nil {
		err = errors.Join(err, l.arcs.Close())
	}
	return err
}

// scatter fills lists in memory. Edges come in the store's order, so every list
// comes out sorted.
func (l *lists) scatter(j *job.Job, workers int) error {
	ends := l.ends.Held
	records := l.records.Held
	arcs := l.arcs.Held
	// A record's length first counts its lower neighbours, and live the higher.
	lower := func(from int, part []pair) {
		for i, e := range part {
			if e.u != 0 {
				r := &records[e.u]
				arcs[r.start+int64(r.length)] = arc{e.v, uint32(from + i)}
				r.length++
			}
		}
	}
	higher := func(from int, part []pair) {
		for i, e := range part {
			if e.u != 0 {
				r := &records[e.v]
				arcs[r.start+int64(r.live)] = arc{e.u, uint32(from + i)}
				r.live++
			}
		}
	}
	count := func(_ int, part []pair) {
		for _, e := range part {
			if e.u != 0 {
				records[e.u].length++
				records[e.v].live++
			}
		}
	}
	sweep := func(step func(from int, part []pair)) error {
		const stride = 1 << 20
		for from := 0; from < len(ends) && j.Err() == nil; from += stride {
			step(from, ends[from:min(from+stride, len(ends))])
		}
		return j.Err()
	}
	if err := sweep(count); err != nil {
		return err
	}
	start := int64(0)
	for v, r := range records {
		records[v] = record{start: start, live: r.length}
		start += int64(r.length) + int64(r.live)
	}
	steps := []func(int, []pair){higher, lower}
	err := j.Each(workers, len(steps), func(_, i int) error { return sweep(steps[i]) })
	for v := range records {
		records[v].length = records[v].live
	}
	return err
}

// sort fills lists on disk: first the neighbours and the records, then the edge
// numbers. A vertex's edges ascend as its neighbours do, so two sorts of plain keys
// put both in the same places.
func (l *lists) sort(j *job.Job, numbers bool) error {
	space := spill.NewSpace(j)
	defer space.Close()
	keys, err := l.partition(j, space, numbers)
	if err != nil {
		return err
	}
	a := j.Arena("sorting")
	defer a.Free()
	workers := j.Workers(512 << 10)
	n := job.Fit(j.Free()/256/int64(workers), 128, 16<<10)
	arcs, records := job.Make[arc](a, workers*n), job.Make[record](a, workers*n)
	if err := a.Err(); err != nil {
		return err
	}
	return spill.Drain(keys, workers, j.Free(), func(w int, run spill.Run) error {
		out := listWriter{lists: l, at: run.Offset, buffer: arcs[w*n:][:n], pending: records[w*n:][:0:n]}
		err := run.Sorted(func(keys []uint64) error {
			for keys := range slices.Chunk(keys, n) {
				if err := out.add(keys, numbers); err != nil {
					return err
				}
			}
			return nil
		})
		return cmp.Or(err, out.flush())
	})
}

// partition returns a key for each arc: its vertex, and its neighbour or its edge.
func (l *lists) partition(j *job.Job, space *spill.Space, numbers bool) (*spill.Partition[uint64], error) {
	vertices, bytes := l.records.Len(), j.Free()/2
	cut := spill.CutArcs(vertices, spill.FanOut(bytes, l.arcs.Len(), spill.CachedKeys), func(u int64) float64 {
		return math.Sqrt(float64(u) / float64(vertices)) // degrees descend
	})
	keys, err := spill.NewPartition[uint64](space, cut, 1, bytes)
	if err != nil {
		return nil, err
	}
	defer keys.Free()
	var both [256]uint64
	err = read(j, l.ends, func(first int64, ends []pair) error {
		for ends := range slices.Chunk(ends, len(both)/2) {
			out := both[:0]
			for i, e := range ends {
				fromU, fromV := uint64(e.v), uint64(e.u)
				if numbers {
					fromU = uint64(first) + uint64(i)
					fromV = fromU
				}
				if e.u != 0 {
					out = append(out, uint64(e.u)<<32|fromU, uint64(e.v)<<32|fromV)
				}
			}
			if err := keys.Add(0, out); err != nil {
				return err
			}
			first += int64(len(ends))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return keys, keys.Seal()
}

// A listWriter writes the sorted arcs of a range of vertices.
type listWriter struct {
	*lists
	at      int64
	buffer  []arc
	first   int64 // the vertex of the first pending record
	pending []record
}

func (w *listWriter) add(keys []uint64, numbers bool) error {
	arcs, at := w.buffer[:len(keys)], w.at
	w.at += int64(len(keys))
	if numbers {
		if err := w.arcs.Read(arcs, at); err != nil {
			return err
		}
		for i, key := range keys {
			arcs[i].edge = uint32(key)
		}
		return w.arcs.Write(arcs, at)
	}
	for i, key := range keys {
		arcs[i].to = uint32(key)
		v := int64(key >> 32)
		if len(w.pending) == 0 || v-w.first >= int64(cap(w.pending)) {
			if err := w.flush(); err != nil {
				return err
			}
			w.first, w.pending = v, w.pending[:0]
		}
		for int64(len(w.pending)) <= v-w.first {
			w.pending = append(w.pending, record{start: at + int64(i)})
		}
		r := &w.pending[v-w.first]
		r.length++
		r.live++
	}
	return w.arcs.Write(arcs, at)
}

func (w *listWriter) flush() error { return w.records.Write(w.pending, w.first) }

// view returns n elements of an array from i on: in place, or as many as fit in buffer.
func view[T any](a *array.Array[T], buffer []T, i, n int64) ([]T, error) {
	if a.Held != nil {
		return a.Held[i : i+n], nil
	}
	buffer = buffer[:min(n, int64(len(buffer)))]
	return buffer, a.Read(buffer, i)
}

// place returns how many arcs of a sorted list lead to vertices below v.
func place(list []arc, v uint32) int {
	low, n := 0, len(list)
	for n > 0 {
		half := n / 2
		below := int((int64(list[low+half].to) - int64(v)) >> 63)
		low, n = low+(n-half)&below, half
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
		if buffer[0].to < v {
			start = middle + 1
		} else {
			high = middle
		}
	}
	part, err := view(l.arcs, buffer, start, end-start)
	return part, start, err
}
