package store

import "github.com/dmgt-go/dmgt/internal/external/job"

// Edges are the consecutive edges (U[i], V[i]) of a store, where V[i] is in the list of
// U[i]. A visitor may change them, but not keep them.
type Edges struct {
	Worker int
	First  int64 // the number of the first edge
	U, V   []uint32
	Spare  []uint64 // room for a word for each edge
}

func newEdges(a *job.Arena, size int) Edges {
	return Edges{U: job.Make[uint32](a, size), V: job.Make[uint32](a, size), Spare: job.Make[uint64](a, size)}
}

// ScanEdgesBytes returns the least memory of ScanEdges, which is also the least for each worker.
func ScanEdgesBytes(shape Shape, size int) int64 {
	return ScanBytes(shape) + job.Measure(func(a *job.Arena) { newEdges(a, size) })
}

// ScanEdges is one run of a Scan for those who want pairs and not lists. It calls visit
// with up to size edges at a time, and a lone worker with exactly that many until the last
// call. It advances the job's progress by edges. Their memory is not part of opts.Bytes.
func ScanEdges(j *job.Job, s *Store, opts ScanOptions, size int, visit func(Edges) error) error {
	a := j.Arena("reading the store")
	defer a.Free()
	scan := NewScan(s, j, a, opts)
	buffers := make([]edgeBuffer, scan.Workers())
	for worker := range buffers {
		buffers[worker] = edgeBuffer{job: j, room: newEdges(a, size), visit: visit}
		buffers[worker].room.Worker = worker
	}
	if err := a.Err(); err != nil {
		return err
	}
	if err := scan.Run(func(worker int, b Batch) error { return buffers[worker].add(b) }); err != nil {
		return err
	}
	for worker := range buffers {
		if err := buffers[worker].flush(); err != nil {
			return err
		}
	}
	return nil
}

// An edgeBuffer collects the batches of one worker as pairs.
type edgeBuffer struct {
	job   *job.Job
	room  Edges
	held  int
	visit func(Edges) error
}

func (e *edgeBuffer) add(b Batch) error {
	if b.Edge != e.room.First+int64(e.held) {
		if err := e.flush(); err != nil {
			return err
		}
		e.room.First = b.Edge
	}
	list := 0
	for done := 0; done < len(b.Entries); {
		n := copy(e.room.V[e.held:], b.Entries[done:])
		list = b.owners(e.room.U[e.held:][:n], done, list)
		done += n
		e.held += n
		if e.held == len(e.room.V) {
			if err := e.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *edgeBuffer) flush() error {
	n := e.held
	if n == 0 {
		return nil
	}
	edges := Edges{Worker: e.room.Worker, First: e.room.First, U: e.room.U[:n], V: e.room.V[:n], Spare: e.room.Spare[:n]}
	e.room.First += int64(n)
	e.held = 0
	e.job.Advance(int64(n))
	return e.visit(edges)
}

// owners fills us with the vertices whose lists hold the entries from the given one on.
// It takes and returns how many of the batch's lists have been passed.
func (b Batch) owners(us []uint32, entry, list int) int {
	// A loop for each list would mispredict its end. So each entry first counts the lists
	// that end just before it, and the running sum of those counts is the vertex.
	clear(us)
	u := b.First + uint32(list)
	for ; list < len(b.Ends) && int(b.Ends[list]) < entry+len(us); list++ {
		us[int(b.Ends[list])-entry]++
	}
	for i, ended := range us {
		u += ended
		us[i] = u
	}
	return list
}
