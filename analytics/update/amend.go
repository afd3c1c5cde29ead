package update

import (
	"fmt"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/changelog"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// What an edge and a vertex of a batch take on the heap, in all their copies.
const heapPerEdge, heapPerVertex = 112, 160

// A changed edge costs about as much as this many edges cost in a full count.
const countEdgesPerChange = 256

// cacheBytes is the most memory for the blocks in which a batch's ids are looked up.
const cacheBytes = 8 << 20

// amend applies a batch whose changes fit in memory and keep the kind of the ids,
// and reports whether it was one.
func (u *updater) amend(j *job.Job) (done bool, err error) {
	a := j.Arena("the changes")
	defer a.Free()
	before, err := changelog.Read(j, u.base, a)
	if err != nil {
		return false, err
	}
	logged := before != nil
	if !logged {
		before = &changelog.Changes{}
	}
	shape := u.base.Shape()
	edges, heap, fits := u.measure(j, before)
	if !fits || u.add != nil && u.add.Shape().Kind == ident.Text && shape.Kind != ident.Text {
		return false, nil
	}
	if !logged && !u.opts.Fold && countEdgesPerChange*edges <= shape.Edges {
		// The count will be needed, and has the whole budget now.
		if _, err := total(j, u.base, nil); err != nil {
			return false, err
		}
	}
	if !a.Reserve(heap) {
		return false, a.Err()
	}
	e, err := u.resolve(j, before)
	if e == nil {
		return false, err
	}
	after := e.after
	fold := u.opts.Fold && !after.Empty() || after.Grown(shape)
	var staged string
	if fold {
		if staged, err = u.editor.Stage(j); err != nil {
			return false, err
		}
	}
	counted, err := u.counted(j, logged)
	if err != nil {
		return false, err
	}
	var known *uint64 // nil if one count of the folded store is cheaper
	if !fold || counted && countEdgesPerChange*int64(len(e.removed)+len(e.added)) <= shape.Edges {
		if err := u.recount(j, e, logged); err != nil {
			return false, err
		}
		known = new(after.Triangles)
	}
	u.result.RemovedEdges = int64(len(e.removed))
	u.result.AddedEdges = int64(len(e.added))
	u.result.NewVertices = int64(len(after.Vertices) - len(before.Vertices))
	if fold {
		folded, err := changelog.Fold(j, u.base, after, staged)
		if err != nil {
			return false, err
		}
		a.Free()
		return true, u.replace(j, folded, known)
	}
	if after.Empty() {
		if _, err := total(j, u.base, known); err != nil {
			return false, err
		}
	}
	u.result.Triangles = after.Triangles
	u.result.LoggedEdges = after.Edges()
	u.result.Vertices = shape.Vertices + int64(len(after.Vertices))
	u.result.Edges = shape.Edges + int64(len(after.Added)-len(after.Removed))
	return true, u.editor.Log(j, after)
}

// measure returns the edges of the batch, the memory that they take, and whether
// that leaves enough to read the store and to fold it.
func (u *updater) measure(j *job.Job, before *changelog.Changes) (edges, heap int64, fits bool) {
	var vertices, text, joining int64
	for _, s := range []*store.Store{u.remove, u.add} {
		if s != nil {
			edges += s.Shape().Edges
			vertices += s.Shape().Vertices
			text += s.Shape().TextBytes
		}
	}
	if u.add != nil {
		joining = u.add.Shape().Vertices
	}
	heap = heapPerEdge*(edges+before.Edges()) + heapPerVertex*vertices + heapPerVertex/2*int64(len(before.Vertices)) + 2*text
	fold := changelog.FoldBytes(u.base.Shape(), edges+before.Edges(), joining+int64(len(before.Vertices)))
	const buffers = 2 << 20
	return edges, heap, heap+fold+buffers <= j.Free() && heap <= j.Free()/2
}

// counted reports whether the triangles before the update are known.
func (u *updater) counted(j *job.Job, logged bool) (bool, error) {
	if logged {
		return true, nil
	}
	set, err := derived.Find(j, u.base, totalRecipe(j, u.base, nil))
	if set == nil {
		return false, err
	}
	return true, set.Close()
}

// An edit is a batch in the store's vertex numbers, less what would change nothing.
type edit struct {
	before, between, after *changelog.Changes
	removed, added         []uint64 // ascending
}

// resolve returns the batch as an edit, or nil if it changes the kind of the ids.
func (u *updater) resolve(j *job.Job, before *changelog.Changes) (_ *edit, err error) {
	shape := u.base.Shape()
	a := j.Arena("finding the vertices")
	defer a.Free()
	// Look-ups come in the order of the ids, so few blocks are wanted again, and the
	// first use of a page of the cache costs more than reading a block.
	cache, err := store.NewCache(a, min(j.Free()/2, shape.Bytes(), cacheBytes))
	if err != nil {
		return nil, err
	}
	defer cache.Close()
	r := &resolver{job: j, shape: shape, finder: store.NewFinder(u.base, j, a, cache), fresh: slices.Clip(before.Vertices), numbers: map[string]uint32{}}
	if err := a.Err(); err != nil {
		return nil, err
	}
	for i, v := range r.fresh {
		r.numbers[v.ID] = uint32(shape.Vertices) + uint32(i)
	}
	e := &edit{before: before}
	if e.removed, e.between, err = r.change(before, u.remove, false); err != nil {
		return nil, err
	}
	if e.added, e.after, err = r.change(e.between, u.add, true); err != nil || r.misfit {
		return nil, err
	}
	return e, nil
}

// A resolver finds the vertices and edges of a batch in a store and its log.
type resolver struct {
	job     *job.Job
	shape   store.Shape
	finder  *store.Finder
	fresh   []changelog.NewVertex
	numbers map[string]uint32 // of those
	misfit  bool              // one of them changes the kind of the ids
}

// nowhere is no vertex's number.
const nowhere = store.MaxVertices

// number returns the vertex with an id. If there is none, it may make one.
func (r *resolver) number(id []byte, adding bool) (uint32, error) {
	if v, ok := r.numbers[string(id)]; ok {
		return v, nil
	}
	v, place, found, err := r.finder.Place(id)
	if found || err != nil {
		return v, err
	}
	if !adding {
		return nowhere, nil
	}
	v = uint32(r.shape.Vertices) + uint32(len(r.fresh))
	if v == nowhere {
		return 0, fmt.Errorf("the new vertices make more than the %d that a store holds", int64(store.MaxVertices))
	}
	r.fresh = append(r.fresh, changelog.NewVertex{ID: string(id), Place: place})
	if !store.Holds(r.shape.Kind, id) {
		r.misfit = true
	}
	return v, nil
}

// edges returns the edges of a batch whose ends the graph has, ascending.
func (r *resolver) edges(batch *store.Store, adding bool) ([]uint64, error) {
	numbers := make([]uint32, batch.Shape().Vertices)
	edges := make([]uint64, 0, batch.Shape().Edges)
	var name []byte
	err := rows.Vertices(r.job, batch, nil, func(id ident.ID, v uint32, _ struct{}) (err error) {
		name = id.Append(name[:0])
		numbers[v], err = r.number(name, adding)
		return err
	})
	if err != nil {
		return nil, err
	}
	r.job.Phase("match", "edges", batch.Shape().Edges)
	err = store.ScanEdges(r.job, batch, store.ScanOptions{}, 1024, func(e store.Edges) error {
		for i, u := range e.U {
			if u, v := numbers[u], numbers[e.V[i]]; max(u, v) != nowhere {
				edges = append(edges, edgeKey(u, v))
			}
		}
		return nil
	})
	slices.Sort(edges)
	return edges, err
}

// change adds or removes a batch. It returns the edges that this changes, and how
// the graph then differs from the store's data files.
func (r *resolver) change(c *changelog.Changes, batch *store.Store, adding bool) (changed []uint64, _ *changelog.Changes, err error) {
	var edges, stored, others []uint64 // the last two divide changed by whether the data files have them
	if batch != nil {
		if edges, err = r.edges(batch, adding); err != nil {
			return nil, nil, err
		}
	}
	for _, e := range edges {
		inFiles := false
		u, v := uint32(e>>32), uint32(e)
		if int64(u) < r.shape.Vertices {
			if inFiles, err = r.finder.HasEdge(u, v); err != nil {
				return nil, nil, err
			}
		}
		present := inFiles && !has(c.Removed, e) || has(c.Added, e)
		if present == adding {
			continue
		}
		if inFiles {
			stored = append(stored, e)
		} else {
			others = append(others, e)
		}
		changed = append(changed, e)
	}
	return changed, &changelog.Changes{Vertices: r.fresh, Added: toggle(c.Added, others), Removed: toggle(c.Removed, stored)}, nil
}

func edgeKey(u, v uint32) uint64 { return uint64(max(u, v))<<32 | uint64(min(u, v)) }

func has[T uint32 | uint64](sorted []T, x T) bool {
	_, found := slices.BinarySearch(sorted, x)
	return found
}

// toggle returns the edges that are in just one of two ascending lists.
func toggle(a, b []uint64) []uint64 {
	if len(b) == 0 {
		return a
	}
	all := slices.DeleteFunc(slices.Concat(a, b), func(e uint64) bool { return has(a, e) && has(b, e) })
	slices.Sort(all)
	return all
}
