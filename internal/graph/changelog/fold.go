package changelog

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dmgt-go/dmgt/internal/graph/store"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// folding is what an error calls a fold.
const folding = "folding the store's changes"

// A fold writes the store that an import of the changed graph would, without
// sorting that graph. Only the movers, which are new or have a new degree, leave
// their place in the order of the vertices. All others keep their order, so their
// numbers shift by a step function, and their ids and lists are copied in runs.
type folder struct {
	job     *job.Job
	base    *store.Store
	changes *Changes
	writer  *store.Writer
	shape   store.Shape // of the result
	buffer  int         // the bytes that are written at once

	movers  []mover // by old number
	classes []store.Class
	runs    []run  // in the order of the result
	shifts  *steps // by old number: what to add for the new one
}

type mover struct{ old, degree, number uint32 }

// A run is vertices that follow each other before the fold and after it.
type run struct {
	old, length uint32
	mover       uint8 // 1 or 0; movers have readers of their own, so that the others' only go forward
}

// FoldBytes returns the memory that folding takes for its tables, given how many
// edges and vertices changed.
func FoldBytes(s store.Shape, edges, vertices int64) int64 {
	return 100*(2*edges+vertices) + 80*s.Classes
}

// foldBufferBytes is the least memory that a fold reads and writes through.
func foldBufferBytes(s store.Shape) int64 {
	return 128<<10 + store.ScanBytes(s) + 8*longestList(s.Edges)
}

// Fold returns the store of a changed graph, in dest or, if that is empty, as a
// temporary one.
func Fold(j *job.Job, base *store.Store, c *Changes, dest string) (*store.Store, error) {
	f := &folder{job: j, base: base, changes: c, shape: base.Shape()}
	f.shape.Vertices += int64(len(c.Vertices))
	f.shape.Edges += int64(len(c.Added) - len(c.Removed))
	tables := FoldBytes(base.Shape(), c.Edges(), int64(len(c.Vertices)))
	if err := j.Require(tables+foldBufferBytes(f.shape), folding); err != nil {
		return nil, err
	}
	a := j.Arena(folding)
	defer a.Free()
	a.Reserve(tables)
	f.buffer = job.Fit(j.Free()/64, store.BlockBytes, 256<<10)
	var err error
	if f.writer, err = store.Create(j, dest, false); err != nil {
		return nil, err
	}
	defer f.writer.Abort()
	j.Phase("fold", "edges", base.Shape().Edges+f.shape.Edges)
	if err := f.writeOrder(); err != nil {
		return nil, err
	}
	f.findRuns()
	if err := f.writeIDs(); err != nil {
		return nil, err
	}
	if err := f.writeLists(); err != nil {
		return nil, err
	}
	return f.writer.Commit()
}

// misfit returns the error for changes that were not made to this store.
func (f *folder) misfit() error { return f.base.DamagedLog(errLog.Error()) }

// findMovers finds the movers and the classes of the result, given the store's.
func (f *folder) findMovers(old []store.Class) error {
	// An end is a vertex and, in the lowest bits, one more than its degree gains.
	ends := make([]uint64, 0, 2*int(f.changes.Edges())+len(f.changes.Vertices))
	for gain, edges := range [3][]uint64{0: f.changes.Removed, 2: f.changes.Added} {
		for _, e := range edges {
			ends = append(ends, e>>32<<2|uint64(gain), e<<32>>30|uint64(gain))
		}
	}
	for v := f.base.Shape().Vertices; v < f.shape.Vertices; v++ {
		ends = append(ends, uint64(v)<<2|1)
	}
	slices.Sort(ends)
	counts := map[uint32]uint32{}
	for _, c := range old {
		counts[c.Degree] += c.Vertices
	}
	f.movers = make([]mover, 0, len(ends))
	var before, classEnd int64
	for len(ends) > 0 {
		v, gain := int64(ends[0]>>2), int64(0)
		for ; len(ends) > 0 && int64(ends[0]>>2) == v; ends = ends[1:] {
			gain += int64(ends[0]&3) - 1
		}
		for ; v >= classEnd && len(old) > 0; old = old[1:] {
			before, classEnd = int64(old[0].Degree), classEnd+int64(old[0].Vertices)
		}
		switch {
		case v >= f.base.Shape().Vertices:
			before = 0
		case gain == 0:
			continue
		case before+gain < 0:
			return f.misfit()
		default:
			counts[uint32(before)]--
		}
		counts[uint32(before+gain)]++
		f.movers = append(f.movers, mover{old: uint32(v), degree: uint32(before + gain), number: store.MaxVertices})
	}
	for _, degree := range slices.Backward(slices.Sorted(maps.Keys(counts))) {
		if counts[degree] > 0 {
			f.classes = append(f.classes, store.Class{Degree: degree, Vertices: counts[degree]})
		}
	}
	return nil
}

func (f *folder) classOf(degree uint32) uint32 {
	i, _ := slices.BinarySearchFunc(f.classes, degree, func(c store.Class, degree uint32) int { return cmp.Compare(degree, c.Degree) })
	return uint32(i)
}

// roles returns, by old number, the class in the result or, counting on from the
// classes, which mover it is.
func (f *folder) roles(old []store.Class) *steps {
	roles := newSteps(len(old) + 2*len(f.movers) + 1)
	m := 0
	start := uint32(0)
	for _, c := range append(old, store.Class{Vertices: uint32(len(f.changes.Vertices))}) {
		class := f.classOf(c.Degree)
		roles.add(start, class)
		for start += c.Vertices; m < len(f.movers) && f.movers[m].old < start; m++ {
			roles.add(f.movers[m].old, uint32(len(f.classes)+m))
			roles.add(f.movers[m].old+1, class)
		}
	}
	return roles
}

// begin starts the result, and returns the roles of the vertices.
func (f *folder) begin(a *job.Arena) (*steps, error) {
	classes, old := store.NewColumn[store.Class](f.base, f.job, a, store.Degrees), make([]store.Class, f.base.Shape().Classes)
	if err := a.Err(); err != nil {
		return nil, err
	}
	if err := classes.Read(old, 0); err != nil {
		return nil, err
	}
	vertices := int64(0)
	for _, c := range old {
		vertices += int64(c.Vertices)
	}
	if vertices != f.base.Shape().Vertices {
		return nil, f.base.Damaged(store.Degrees, "the degrees do not add up to the manifest's sizes")
	}
	if err := f.findMovers(old); err != nil {
		return nil, err
	}
	f.shape.Classes = int64(len(f.classes))
	if len(f.classes) > 0 {
		f.shape.MaxDegree = int64(f.classes[0].Degree)
	}
	for _, v := range f.changes.Vertices {
		if !f.shape.Kind.Inline() {
			f.shape.TextBytes += int64(len(v.ID))
		}
	}
	if err := f.writer.Begin(f.shape); err != nil {
		return nil, err
	}
	return f.roles(old), store.Write(f.writer, store.Degrees, f.classes, 0)
}

// writeOrder numbers the vertices as an import does: it takes them in the order of
// their ids, and fills each class from its end.
func (f *folder) writeOrder() error {
	a := f.job.Arena(folding)
	defer a.Free()
	roles, err := f.begin(a)
	if err != nil {
		return err
	}
	order, out := store.NewColumn[uint32](f.base, f.job, a, store.Order), newAppender[uint32](f, a, store.Order)
	roles.index(a, f.shape.Vertices, min(f.job.Free()/4, 256<<10))
	if err := a.Err(); err != nil {
		return err
	}
	free, end := make([]struct{ first, end uint32 }, len(f.classes)), uint32(0)
	for i, c := range f.classes {
		free[i].first = end
		free[i].end = end + c.Vertices
		end = end + c.Vertices
	}
	fresh := f.freshInOrder()
	place := int64(0)
	vertices := f.base.Shape().Vertices
	for range f.shape.Vertices {
		var v uint32
		if len(fresh) > 0 && int64(f.changes.Vertices[fresh[0]].Place) <= place {
			v, fresh = uint32(vertices)+fresh[0], fresh[1:]
		} else {
			if v, err = order.At(place); err != nil {
				return err
			}
			place++
			if int64(v) >= vertices {
				return f.base.Damaged(store.Order, "it names vertex %d of %d", v, vertices)
			}
		}
		class := roles.at(v)
		if int(class) >= len(free) {
			m := &f.movers[int(class)-len(free)]
			class = f.classOf(m.degree)
			m.number = free[class].end - 1
		}
		if free[class].end == free[class].first {
			return f.base.Damaged(store.Order, "it does not name every vertex once")
		}
		free[class].end--
		out.add(free[class].end)
	}
	if slices.ContainsFunc(f.movers, func(m mover) bool { return m.number == store.MaxVertices }) {
		return f.base.Damaged(store.Order, "it does not name every vertex once")
	}
	return out.flush()
}

// freshInOrder returns the indexes of the new vertices in the order of their ids.
func (f *folder) freshInOrder() []uint32 {
	vertices := f.changes.Vertices
	fresh := make([]uint32, len(vertices))
	for i := range fresh {
		fresh[i] = uint32(i)
	}
	slices.SortFunc(fresh, func(a, b uint32) int {
		return ident.Compare(f.shape.Kind, []byte(vertices[a].ID), []byte(vertices[b].ID))
	})
	return fresh
}

// findRuns gives the numbers that the movers left free to the others, in order.
func (f *folder) findRuns() {
	total := uint32(f.shape.Vertices)
	leaving := append(f.movers, mover{old: total, number: total})
	arriving := slices.Clone(leaving)
	slices.SortFunc(arriving, func(a, b mover) int { return cmp.Compare(a.number, b.number) })
	f.runs, f.shifts = make([]run, 0, 3*len(leaving)), newSteps(3*len(leaving))
	var old, number uint32
	for _, next := range arriving {
		for number < next.number {
			if m := leaving[0]; m.old == old {
				f.shifts.add(old, m.number-old)
				old, leaving = old+1, leaving[1:]
				continue
			}
			n := min(next.number-number, leaving[0].old-old)
			f.shifts.add(old, number-old)
			f.runs = append(f.runs, run{old: old, length: n})
			old = old + n
			number = number + n
		}
		if next.number < total {
			f.runs, number = append(f.runs, run{old: next.old, length: 1, mover: 1}), number+1
		}
	}
	for _, m := range leaving {
		f.shifts.add(m.old, m.number-m.old)
	}
}

func (f *folder) writeIDs() error {
	a := f.job.Arena(folding)
	defer a.Free()
	namers := [2]*store.Namer{store.NewNamer(f.base, f.job, a), store.NewNamer(f.base, f.job, a)}
	ids, text := newAppender[int64](f, a, store.IDs), newAppender[byte](f, a, store.Text)
	if err := a.Err(); err != nil {
		return err
	}
	var name []byte
	for _, r := range f.runs {
		for v := int64(r.old); v < int64(r.old+r.length); v++ {
			var id int64
			var err error
			if fresh := v - f.base.Shape().Vertices; fresh >= 0 {
				name = append(name[:0], f.changes.Vertices[fresh].ID...)
				id = ident.InlineBits(name)
			} else if f.shape.Kind.Inline() {
				id, err = namers[r.mover].Bits(uint32(v))
			} else {
				name, err = namers[r.mover].Append(name[:0], uint32(v))
			}
			if err != nil {
				return err
			}
			if !f.shape.Kind.Inline() {
				id = int64(store.NewTextRef(text.length(), len(name)))
				text.addAll(name)
			}
			ids.add(id)
		}
	}
	return cmp.Or(ids.flush(), text.flush())
}
