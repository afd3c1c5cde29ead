package search

import (
	"context"
	"io/fs"
	"sync"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/derived"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// The arrays of the index. Supernodes are numbered by ascending trussness.
const (
	levelsFile  store.File = iota // uint32 by k-3: the first supernode of trussness k or more
	nodesFile                     // node
	edgesFile                     // two elements of the store's ids for each edge in a triangle
	startsFile                    // int64 by vertex, up to one past the last in a triangle: its first member
	membersFile                   // uint32: the supernodes of each vertex's edges, ascending
)

// mostMembers names the value that says how many supernodes one vertex has at most.
const mostMembers = "most_members"

// A node is a supernode, and the community that it is at its own trussness.
type node struct {
	Parent       uint32 // a lower number, or unionfind.None
	First, Edges uint32 // the community's run of edges
	Rank         uint32 // its first edge in the store, counting those in triangles
}

func recipe(j *job.Job, s *store.Store) derived.Recipe {
	return derived.Recipe{
		Name: "truss", Version: 1, Arrays: []string{"levels", "nodes", "edges", "starts", "members"},
		Bytes: 20*s.Shape().Edges + 8*s.Shape().Vertices,
		Build: func(w *store.Writer) error { return build(j, s, w) },
	}
}

const (
	// A cache costs a little to set up for each block, and the system's own is behind it.
	ampleCacheBytes = 256 << 20
	leastCacheBytes = 1 << 20
	// Calls at once, if the budget has room. A reader takes memory from its first use.
	ampleReaders = 256
)

// An Index answers many questions about one store, through a cache of its blocks.
// It is safe for concurrent use.
type Index struct {
	job    *job.Job
	graph  *store.Store
	set    *store.Store
	arena  *job.Arena
	cache  *store.Cache // nil in a very small budget
	most   int
	turns  chan struct{} // holds a token for each running call
	closed chan struct{}

	mu   sync.Mutex
	idle []*reader

	closeOnce sync.Once
	closeErr  error
}

// Open returns the index of a store, which it builds if need be, as [Find] does.
// The Index holds up to the budget's memory until it is closed. Close it before the
// store.
func Open(ctx context.Context, s *binfmt.Store, opts Options) (*Index, error) {
	building, err := (*store.Store)(s).Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return nil, err
	}
	defer building.Finish()
	opts.Budget.Memory = building.Memory
	j, err := call.Start(context.WithoutCancel(ctx), opts.Budget, nil, "")
	if err != nil {
		return nil, err
	}
	x, err := newIndex(building, j, (*store.Store)(s), max(ampleReaders, j.Threads), ampleCacheBytes)
	if err != nil {
		j.Finish()
	}
	return x, err
}

// newIndex returns an index that lives in j, with up to the given readers and cache.
func newIndex(building, j *job.Job, s *store.Store, readers int, cacheBytes int64) (_ *Index, err error) {
	x := &Index{job: j, graph: s, arena: j.Arena("the index's cache"), closed: make(chan struct{})}
	if x.set, err = derive(building, s); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = x.release() // the first error is the one to report
		}
	}()
	most := x.set.Value(mostMembers)
	if most < 0 || most > s.Shape().MaxDegree {
		return nil, x.set.Damaged(membersFile, "a vertex cannot be in %d supernodes", most)
	}
	x.most = int(most)
	each := readerBytes(s, most)
	if err := j.Require(each, "reading the index"); err != nil {
		return nil, err
	}
	x.turns = make(chan struct{}, max(1, min(int64(readers), j.Free()/2/each)))
	useful := s.Shape().Bytes() + leastCacheBytes
	for f := range membersFile + 1 {
		useful += x.set.Size(f)
	}
	if bytes := min(cacheBytes, useful, j.Free()-int64(cap(x.turns))*each); bytes >= leastCacheBytes {
		x.cache, err = store.NewCache(x.arena, bytes)
	}
	return x, err
}

// derive refuses a budget in which the index cannot be built, unless it has been.
func derive(j *job.Job, s *store.Store) (*store.Store, error) {
	r := recipe(j, s)
	if set, err := derived.Find(j, s, r); set != nil || err != nil {
		return set, err
	}
	if _, err := requireBuild(j, s); err != nil {
		return nil, err
	}
	return derived.Build(j, s, r)
}

// Find is the package's [Find], at a cost that follows the size of the answer. When
// more calls run at once than the budget has room for, the others wait their turn,
// so visit should not wait for another call.
func (x *Index) Find(ctx context.Context, vertex string, k int, visit func(Row) error) (Result, error) {
	if err := checkK(k); err != nil {
		return Result{}, err
	}
	select {
	case x.turns <- struct{}{}:
		defer func() { <-x.turns }()
	case <-x.closed:
		return Result{}, fs.ErrClosed
	case <-ctx.Done():
		return Result{}, ctx.Err()
	}
	r, err := x.takeReader()
	if err != nil {
		return Result{}, err
	}
	defer func() {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.idle = append(x.idle, r)
	}()
	v, err := r.finder.Vertex(vertex)
	if err != nil {
		return Result{}, err
	}
	return r.find(ctx, v, k, visit)
}

func (x *Index) takeReader() (*reader, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	last := len(x.idle) - 1
	if last < 0 {
		return x.newReader()
	}
	r := x.idle[last]
	x.idle = x.idle[:last]
	return r, nil
}

// Close waits for running calls, and frees the memory. It may be called again.
func (x *Index) Close() error {
	x.closeOnce.Do(func() {
		close(x.closed)
		for range cap(x.turns) {
			x.turns <- struct{}{}
		}
		for _, r := range x.idle {
			r.arena.Free()
		}
		x.closeErr = x.release()
		x.job.Finish()
	})
	return x.closeErr
}

func (x *Index) release() error {
	if x.cache != nil {
		x.cache.Close()
	}
	x.arena.Free()
	return x.set.Close()
}
