package rows

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Vertices calls visit for every vertex in the order of the ids. It starts the
// phase "rows". With nil values, all are zero.
//
// It needs neither an array by vertex nor scratch space. Among equal degrees the
// numbers fall as the ids rise, so a stretch of the order is one run of numbers
// from each degree class, and takes one read for each.
func Vertices[T any](j *job.Job, s *store.Store, values *array.Array[T], visit func(id ident.ID, v uint32, value T) error) error {
	j.Phase("rows", "vertices", s.Shape().Vertices)
	return inOrder(j, s, values, true, j.Free(), visit)
}

// A stretch is some vertices that follow each other in the order of the ids.
type stretch[T any] struct {
	job     *job.Job
	store   *store.Store
	source  *array.Array[T]
	degrees *Degrees
	namer   *store.Namer // nil if no ids are wanted

	classes []uint32 // by place in the order
	// These are in the order of the vertices' numbers.
	values []T
	labels []int64
	texts  store.Texts
	// These are by class.
	ends  []uint32 // the last vertex that was visited, or the one after the class
	slots []uint32 // the place in values of that vertex
}

const (
	// A stretch of this many rows stays in the cache. It is longer only so that
	// there are rowsPerClass to share the cost of a read.
	cachedStretch = 32 << 10
	rowsPerClass  = 64
)

// inOrder is Vertices without its phase, in the given bytes. Unless named is set, the ids are not
// read, and visit gets arbitrary ones.
func inOrder[T any](j *job.Job, s *store.Store, values *array.Array[T], named bool, bytes int64, visit func(ident.ID, uint32, T) error) error {
	others := j.Free() - bytes
	degrees, err := NewDegrees(j, s)
	if err != nil {
		return err
	}
	defer degrees.Close()
	shape, a := s.Shape(), j.Arena("ordering the vertices")
	defer a.Free()
	order := store.NewColumn[uint32](s, j, a, store.Order)
	st := &stretch[T]{
		job:     j,
		store:   s,
		source:  values,
		degrees: degrees,
		ends:    job.Make[uint32](a, degrees.Classes()),
		slots:   job.Make[uint32](a, degrees.Classes()),
	}
	maker := idMaker{texts: &st.texts}
	var textBytes, spareText int64
	if named {
		st.namer = store.NewNamer(s, j, a)
		textBytes, spareText = textRoom(shape)
		maker.kind = shape.Kind
	}
	fit := (usable(j.Free()-others) - spareText) / (4 + 4 + 8 + int64(raw.Size[T]()) + textBytes)
	size := int(max(1, min(fit, shape.Vertices, max(cachedStretch, rowsPerClass*shape.Classes))))
	vertices := job.Make[uint32](a, size)
	st.classes = job.Make[uint32](a, size)
	st.values = makeValues[T](a, size)
	st.labels = job.Make[int64](a, size)
	st.texts.Bytes = job.Make[byte](a, int(int64(size)*textBytes+spareText))
	if err := a.Err(); err != nil {
		return err
	}
	for c := range st.ends {
		_, _, st.ends[c] = degrees.Class(c)
	}
	for done, step := int64(0), size; done < shape.Vertices; {
		batch := vertices[:min(int64(step), shape.Vertices-done)]
		if err := order.Read(batch, done); err != nil {
			return err
		}
		fits, err := st.load(batch)
		if err != nil {
			return err
		}
		if !fits {
			// One row always fits, so halving ends.
			step = len(batch) / 2
			continue
		}
		if err := st.each(batch, &maker, visit); err != nil {
			return err
		}
		j.Advance(int64(len(batch)))
		done += int64(len(batch))
		step = min(size, step+step/4+1)
	}
	return j.Err()
}

// load reads the values and ids of the next vertices in the order. It reports
// false if their text does not fit.
func (st *stretch[T]) load(vertices []uint32) (fits bool, err error) {
	if err := st.store.CheckVertices(store.Order, vertices...); err != nil {
		return false, err
	}
	clear(st.slots)
	st.texts.Reset()
	for i, v := range vertices {
		c := st.degrees.ClassOf(v)
		st.classes[i] = c
		st.slots[c]++
	}
	at := uint32(0)
	for c, n := range st.slots {
		if n == 0 {
			continue
		}
		first, labels := int64(st.ends[c])-int64(n), st.labels[at:at+n]
		if first < 0 {
			return false, st.store.Damaged(store.Order, "it names a vertex twice")
		}
		if st.source != nil {
			if err := st.source.Read(st.values[at:at+n], first); err != nil {
				return false, err
			}
		}
		if st.namer != nil {
			if fits, err := st.namer.LabelRange(labels, first, &st.texts); !fits || err != nil {
				return false, err
			}
		}
		at += n
		st.slots[c] = at
	}
	return true, nil
}

// each visits the vertices that were loaded.
func (st *stretch[T]) each(vertices []uint32, maker *idMaker, visit func(ident.ID, uint32, T) error) error {
	for i, v := range vertices {
		if i%blockRows == 0 {
			if err := st.job.Err(); err != nil {
				return err
			}
		}
		c := st.classes[i]
		if st.ends[c] != v+1 {
			return st.store.Damaged(store.Order, "vertex %d is out of order among those of its degree", v)
		}
		slot := st.slots[c] - 1
		st.ends[c] = v
		st.slots[c] = slot
		if err := visit(maker.id(st.labels[slot]), v, st.values[slot]); err != nil {
			return err
		}
	}
	return nil
}
