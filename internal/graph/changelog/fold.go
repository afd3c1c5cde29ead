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

// A mover is a vertex that is new or has a new degree.
type mover struct {
	old    uint32 // its number before the fold
	degree uint32 // after the fold
	number uint32 // after the fold, or unnumbered
}

const unnumbered = store.MaxVertices

// A run is vertices that follow each other before the fold and after it.
type run struct {
	old, length uint32
	reader      uint8
}

// Movers are read through buffers of their own, so that the reading of all others only goes forward.
const (
	stayersReader = iota
	moversReader
	readers
)

// FoldBytes bounds the Go heap that a fold's tables take, given how many edges and vertices
// changed. The tables are slices and maps that grow as the movers are found.
func FoldBytes(s store.Shape, edges, vertices int64) int64 {
	const (
		perMover = 100 // its sort key, its record twice, and up to three runs and steps
		perClass = 80  // its old and new record, its count, its step and its free numbers
	)
	movers := 2*edges + vertices
	return perMover*movers + perClass*s.Classes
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

// A changedEnd is a vertex, and what one change adds to its degree: 1, -1, or 0 for being new.
type changedEnd struct {
	vertex uint32
	gain   int32
}

// changedEnds returns the ends of all changed edges, and the new vertices, by ascending vertex.
func (f *folder) changedEnds() []changedEnd {
	ends := make([]changedEnd, 0, 2*int(f.changes.Edges())+len(f.changes.Vertices))
	for _, e := range f.changes.Removed {
		ends = append(ends, changedEnd{uint32(e >> 32), -1}, changedEnd{uint32(e), -1})
	}
	for _, e := range f.changes.Added {
		ends = append(ends, changedEnd{uint32(e >> 32), 1}, changedEnd{uint32(e), 1})
	}
	for v := f.base.Shape().Vertices; v < f.shape.Vertices; v++ {
		ends = append(ends, changedEnd{vertex: uint32(v)})
	}
	slices.SortFunc(ends, func(a, b changedEnd) int { return cmp.Compare(a.vertex, b.vertex) })
	return ends
}

// findMovers finds the movers and the classes of the result, given the store's.
func (f *folder) findMovers(old []store.Class) error {
	ends := f.changedEnds()
	counts := map[uint32]uint32{}
	for _, c := range old {
		counts[c.Degree] += c.Vertices
	}
	f.movers = make([]mover, 0, len(ends))
	var before, classEnd int64 // the old degree of v, and where its class ends
	for len(ends) > 0 {
		v := int64(ends[0].vertex)
		var gain int64
		for ; len(ends) > 0 && int64(ends[0].vertex) == v; ends = ends[1:] {
			gain += int64(ends[0].gain)
		}
		for ; v >= classEnd && len(old) > 0; old = old[1:] {
			before = int64(old[0].Degree)
			classEnd += int64(old[0].Vertices)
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
		f.movers = append(f.movers, mover{old: uint32(v), degree: uint32(before + gain), number: unnumbered})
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
		start += c.Vertices
		for ; m < len(f.movers) && f.movers[m].old < start; m++ {
			roles.add(f.movers[m].old, uint32(len(f.classes)+m))
			roles.add(f.movers[m].old+1, class)
		}
	}
	return roles
}

// begin starts the result, and returns the roles of the vertices.
func (f *folder) begin(a *job.Arena) (*steps, error) {
	classes := store.NewColumn[store.Class](f.base, f.job, a, store.Degrees)
	old := make([]store.Class, f.base.Shape().Classes)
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
	order := store.NewColumn[uint32](f.base, f.job, a, store.Order)
	out := store.NewAppender[uint32](f.writer, a, store.Order, f.buffer)
	roles.index(a, f.shape.Vertices, min(f.job.Free()/4, 256<<10))
	if err := a.Err(); err != nil {
		return err
	}
	free := make([]struct{ first, end uint32 }, len(f.classes))
	end := uint32(0)
	for i, c := range f.classes {
		free[i].first = end
		free[i].end = end + c.Vertices
		end += c.Vertices
	}
	fresh := f.freshInOrder()
	place := int64(0)
	vertices := f.base.Shape().Vertices
	for range f.shape.Vertices {
		var v uint32
		if len(fresh) > 0 && int64(f.changes.Vertices[fresh[0]].Place) <= place {
			v = uint32(vertices) + fresh[0]
			fresh = fresh[1:]
		} else {
			if v, err = order.At(place); err != nil {
				return err
			}
			place++
			if int64(v) >= vertices {
				return f.base.CheckVertices(store.Order, v)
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
		out.Add(free[class].end)
	}
	if slices.ContainsFunc(f.movers, func(m mover) bool { return m.number == unnumbered }) {
		return f.base.Damaged(store.Order, "it does not name every vertex once")
	}
	return out.Flush()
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
	f.runs = make([]run, 0, 3*len(leaving))
	f.shifts = newSteps(3 * len(leaving))
	var old, number uint32
	for _, next := range arriving {
		for number < next.number {
			if m := leaving[0]; m.old == old {
				f.shifts.add(old, m.number-old)
				old++
				leaving = leaving[1:]
				continue
			}
			n := min(next.number-number, leaving[0].old-old)
			f.shifts.add(old, number-old)
			f.runs = append(f.runs, run{old: old, length: n})
			old += n
			number += n
		}
		if next.number < total {
			f.runs = append(f.runs, run{old: next.old, length: 1, reader: moversReader})
			number++
		}
	}
	for _, m := range leaving {
		f.shifts.add(m.old, m.number-m.old)
	}
}

func (f *folder) writeIDs() error {
	a := f.job.Arena(folding)
	defer a.Free()
	namers := [readers]*store.Namer{store.NewNamer(f.base, f.job, a), store.NewNamer(f.base, f.job, a)}
	ids := store.NewAppender[int64](f.writer, a, store.IDs, f.buffer)
	text := store.NewAppender[byte](f.writer, a, store.Text, f.buffer)
	if err := a.Err(); err != nil {
		return err
	}
	stored := f.base.Shape().Vertices
	var name []byte
	for _, r := range f.runs {
		for v := int64(r.old); v < int64(r.old+r.length); v++ {
			var id int64
			var err error
			if fresh := v - stored; fresh >= 0 {
				name = append(name[:0], f.changes.Vertices[fresh].ID...)
				id = ident.InlineBits(name)
			} else if f.shape.Kind.Inline() {
				id, err = namers[r.reader].Bits(uint32(v))
			} else {
				name, err = namers[r.reader].Append(name[:0], uint32(v))
			}
			if err != nil {
				return err
			}
			if !f.shape.Kind.Inline() {
				id = int64(store.NewTextRef(text.Len(), len(name)))
				text.AddAll(name)
			}
			ids.Add(id)
		}
	}
	return cmp.Or(ids.Flush(), text.Flush())
}
