package rows

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// Degrees gives the full degree of any vertex from the store's degree classes, of
// which m edges make at most 2·√m + 1. It is safe for concurrent use.
type Degrees struct {
	arena *job.Arena
	runs  []run
	first []uint32 // by cell: the run of its first vertex
}

// A run is a class, with the vertex after its last.
type run struct {
	degree, end uint32
	base        int64 // the full list of its vertex v starts at base + v·degree
}

// cellBits is how many leading bits of a vertex's number choose its cell. Cells
// widen with the number as classes do, so that few hold more than one class.
const cellBits = 9

func cellOf(v uint32) uint32 {
	shift := uint32(bits.Len32(v >> cellBits))
	return shift<<(cellBits-1) + v>>(shift&31)
}

// DegreesBytes returns the memory that NewDegrees takes.
func DegreesBytes(s store.Shape) int64 {
	return store.ColumnBytes + job.Measure(func(a *job.Arena) { emptyDegrees(a, s) })
}

func emptyDegrees(a *job.Arena, s store.Shape) *Degrees {
	return &Degrees{
		arena: a,
		runs:  job.MakeOnHeap[run](a, int(s.Classes)),
		first: job.MakeOnHeap[uint32](a, int(cellOf(uint32(s.Vertices)))+2),
	}
}

// NewDegrees reads the degree classes. The caller must call Close.
func NewDegrees(j *job.Job, s *store.Store) (*Degrees, error) {
	a := j.Arena("the degrees")
	d := emptyDegrees(a, s.Shape())
	err := a.Err()
	if err == nil {
		err = d.read(j, s)
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Degrees) read(j *job.Job, s *store.Store) error {
	a := j.Arena("the degrees")
	defer a.Free()
	classes := store.NewColumn[store.Class](s, j, a, store.Degrees)
	if err := a.Err(); err != nil {
		return err
	}
	vertices := s.Shape().Vertices
	var end, arcs int64
	cell := uint32(0)
	for i := range d.runs {
		class, err := classes.At(int64(i))
		if err != nil {
			return err
		}
		base := arcs - end*int64(class.Degree)
		arcs += int64(class.Vertices) * int64(class.Degree)
		end += int64(class.Vertices)
		if end > vertices || class.Vertices == 0 {
			return s.Damaged(store.Degrees, "class %d has %d vertices", i, class.Vertices)
		}
		d.runs[i] = run{degree: class.Degree, end: uint32(end), base: base}
		for ; cell <= cellOf(uint32(end-1)); cell++ {
			d.first[cell] = uint32(i)
		}
	}
	if end != vertices {
		return s.Damaged(store.Degrees, "its classes hold %d of %d vertices", end, vertices)
	}
	if arcs != 2*s.Shape().Edges && !s.Shape().ListsOnly() {
		return s.WrongDegrees()
	}
	d.first[cell] = uint32(len(d.runs) - 1)
	return nil
}

// Of returns the degree of vertex v.
func (d *Degrees) Of(v uint32) uint32 { return d.runs[d.ClassOf(v)].degree }

// Span returns where the full list of v starts and ends, if all such lists follow each other.
// That needs no index of the vertices, because the lists of one class have one length.
func (d *Degrees) Span(v uint32) (start, end int64) {
	r := d.runs[d.ClassOf(v)]
	start = r.base + int64(v)*int64(r.degree)
	return start, start + int64(r.degree)
}

// ClassOf returns the class of vertex v.
func (d *Degrees) ClassOf(v uint32) uint32 {
	cell := cellOf(v)
	low, high := d.first[cell], d.first[cell+1]
	for d.runs[low].end <= v {
		if middle := (low + 1 + high) / 2; d.runs[middle].end <= v {
			low = middle
		} else {
			low, high = low+1, middle
		}
	}
	return low
}

// Classes returns the number of different degrees.
func (d *Degrees) Classes() int { return len(d.runs) }

// Class returns the i-th highest degree, and the vertices from first up to end
// that have it.
func (d *Degrees) Class(i int) (degree, first, end uint32) {
	if i > 0 {
		first = d.runs[i-1].end
	}
	return d.runs[i].degree, first, d.runs[i].end
}

// Close gives the memory back to the budget. It may be called again. The degrees lie on the
// Go heap, so a caller of the library who still holds them comes to no harm.
func (d *Degrees) Close() { d.arena.Free() }
