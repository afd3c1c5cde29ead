package orient

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// Ranking is a counting sort by degree. Each worker takes a section of the
// positions and counts its vertices of each degree; that tells every section
// which numbers its vertices get, and so where their ids go in the store. Within
// a degree, numbers descend as ids ascend: it is the papers' order, reversed.

const (
	// Entries below this find their class in an array, and the few others in a map.
	commonEntries = 1024
	// classBytes is about what a class takes, with its share of that map.
	classBytes = 160
	// With less memory than this, a section writes the ids of its many classes in short pieces.
	goodSectionBytes = 8 << 20
)

// A class is the vertices of one degree in one section.
type class struct {
	entry     uint32
	vertices  uint32
	textBytes int64
	ids       backFiller[int64]
	text      backFiller[byte]
}

// A section is a run of the table's ranges.
type section struct {
	firstRange, endRange int
	firstVertex          int64 // how many vertices the earlier sections have

	classes []class
	common  [commonEntries]int32 // by entry: one more than its index in classes
	rare    map[uint32]int32
}

func (s *section) class(entry uint32) *class {
	if entry < commonEntries && s.common[entry] != 0 {
		return &s.classes[s.common[entry]-1]
	}
	return s.findClass(entry)
}

func (s *section) findClass(entry uint32) *class {
	i := s.rare[entry]
	if i == 0 {
		s.classes = append(s.classes, class{entry: entry})
		i = int32(len(s.classes))
		if entry < commonEntries {
			s.common[entry] = i
		} else {
			s.rare[entry] = i
		}
	}
	return &s.classes[i-1]
}

// rank replaces the table's degrees by vertex numbers, begins the store, and
// writes all of it but the lists.
func (im *importer) rank(t *table) ([]store.Class, error) {
	j, edges := im.job, im.state.DistinctEdges
	j.Phase("rank", "vertices", t.positions)
	// A graph has at most 2√E different degrees.
	each := 256<<10 + 4*t.rangeLen + 2*classBytes*int64(math.Sqrt(float64(edges)))
	n := max(1, min(im.workers, t.ranges(), j.Workers(each)))
	if !im.writer.ListsOnly() {
		n = min(n, max(2, j.Workers(goodSectionBytes)))
	}
	sections := make([]section, n)
	err := j.Parallel(n, func(w int) error {
		s := &sections[w]
		s.firstRange = w * t.ranges() / n
		s.endRange = (w + 1) * t.ranges() / n
		s.rare = map[uint32]int32{}
		if im.writer.ListsOnly() {
			return im.surveyWithoutIDs(s, t)
		}
		return im.survey(s, t)
	})
	if err != nil {
		return nil, err
	}
	a := j.Arena("ranking vertices")
	defer a.Free()
	for w := range sections {
		a.Reserve(classBytes * int64(len(sections[w].classes)))
	}
	if err := a.Err(); err != nil {
		return nil, err
	}

	classes, shape := allot(sections)
	if shape.Vertices > store.MaxVertices {
		return nil, fmt.Errorf("%d vertices are more than the %d that a store holds", shape.Vertices, int64(store.MaxVertices))
	}
	shape.Edges = edges
	if im.state.IDs != nil {
		shape.Kind = im.state.IDs.Kind
	}
	if err := im.writer.Begin(shape); err != nil {
		return nil, err
	}
	if err := store.Write(im.writer, store.Degrees, classes, 0); err != nil {
		return nil, err
	}
	if im.writer.ListsOnly() {
		return classes, j.Parallel(n, func(w int) error { return im.assignWithoutIDs(&sections[w], t) })
	}
	bytes := j.Free() / int64(n)
	return classes, j.Parallel(n, func(w int) error { return im.assign(&sections[w], t, bytes) })
}

// cursor returns a reader of the ids from a position on, or nil if there is no dictionary.
func (im *importer) cursor(a *job.Arena, position int64) *dict.Cursor {
	if im.state.IDs == nil {
		return nil
	}
	return im.state.IDs.Cursor(a, position)
}

// survey counts the section's vertices, and the bytes of their ids, by class.
func (im *importer) survey(s *section, t *table) error {
	a := im.job.Arena("ranking vertices")
	defer a.Free()
	ids, buf := im.cursor(a, t.first(s.firstRange)), t.rangeBuffer(a)
	if err := a.Err(); err != nil {
		return err
	}
	text := ids != nil && !im.state.IDs.Kind.Inline()
	for r := s.firstRange; r < s.endRange; r++ {
		entries, err := t.load(r, buf)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if entry == 0 {
				continue
			}
			c := s.class(entry)
			c.vertices++
			if text {
				_, id, err := ids.Next()
				if err != nil {
					return err
				}
				c.textBytes += int64(len(id))
			}
		}
	}
	return nil
}

// allot gives each class of each section its run of vertex numbers and of text.
func allot(sections []section) (classes []store.Class, shape store.Shape) {
	byEntry := map[uint32][]*class{}
	for w := range sections {
		s := &sections[w]
		s.firstVertex = shape.Vertices
		for i := range s.classes {
			c := &s.classes[i]
			byEntry[c.entry] = append(byEntry[c.entry], c)
			shape.Vertices += int64(c.vertices)
		}
	}
	next := int64(0)
	for _, entry := range slices.SortedFunc(maps.Keys(byEntry), func(a, b uint32) int { return cmp.Compare(b, a) }) {
		first := next
		for _, c := range slices.Backward(byEntry[entry]) {
			next, shape.TextBytes = next+int64(c.vertices), shape.TextBytes+c.textBytes
			c.ids.at, c.text.at = next, shape.TextBytes
		}
		classes = append(classes, store.Class{Degree: entry - 1, Vertices: uint32(next - first)})
		shape.MaxDegree = max(shape.MaxDegree, int64(entry-1))
	}
	shape.Classes, shape.Kind = int64(len(classes)), ident.Signed
	return classes, shape
}

// assign numbers the section's vertices, within the given memory.
func (im *importer) assign(s *section, t *table, bytes int64) error {
	a := im.job.Arena("ranking vertices")
	defer a.Free()
	ids, buf := im.cursor(a, t.first(s.firstRange)), t.rangeBuffer(a)
	order := job.Make[uint32](a, job.Fit(bytes/64, 256, 64<<10))
	shareOut(a, s.classes, bytes/4, store.IDs, func(c *class) (*backFiller[int64], int64) { return &c.ids, int64(c.vertices) })
	shareOut(a, s.classes, bytes/4, store.Text, func(c *class) (*backFiller[byte], int64) { return &c.text, c.textBytes })
	if err := a.Err(); err != nil {
		return err
	}
	w, written := im.writer, s.firstVertex
	order = order[:0]
	for r := s.firstRange; r < s.endRange; r++ {
		entries, err := t.load(r, buf)
		if err != nil {
			return err
		}
		firstID := int64(im.state.FirstID) + t.first(r)
		for i, entry := range entries {
			if entry == 0 {
				continue
			}
			c, id := s.class(entry), firstID+int64(i)
			if ids != nil {
				if id, err = nextID(ids, c, w); err != nil {
					return err
				}
			}
			if c.ids.free == 0 {
				if err := c.ids.flush(w); err != nil {
					return err
				}
			}
			c.ids.push(id)
			entries[i] = uint32(c.ids.at)
			if order = append(order, uint32(c.ids.at)); len(order) == cap(order) {
				if err := store.Write(w, store.Order, order, written); err != nil {
					return err
				}
				written, order = written+int64(len(order)), order[:0]
			}
		}
		im.job.Advance(int64(len(entries)))
		if err := t.save(r, entries); err != nil {
			return err
		}
	}
	for i := range s.classes {
		if err := cmp.Or(s.classes[i].ids.flush(w), s.classes[i].text.flush(w)); err != nil {
			return err
		}
	}
	return store.Write(w, store.Order, order, written)
}

// nextID returns what the ids file holds for the dictionary's next id.
func nextID(ids *dict.Cursor, c *class, w *store.Writer) (int64, error) {
	id, text, err := ids.Next()
	if err != nil || c.textBytes == 0 {
		return id, err
	}
	err = c.text.pushAll(w, text)
	return int64(store.NewTextRef(c.text.at, len(text))), err
}
