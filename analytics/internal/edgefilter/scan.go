package edgefilter

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
)

// A Block is the consecutive edges (U[i], V[i]) of a store, with U[i] > V[i].
type Block struct {
	Worker int
	First  int64 // the number of the first edge
	U, V   []uint32

	// Room for a value for each edge.
	marks []Mark
	spare []uint64
}

const (
	minBlock, maxBlock = 512, 8 << 10
	// Each worker of a scanner needs this much free memory, most of which it leaves
	// for the tables that it fills.
	workerBytes = 1 << 20
)

// A scanner reads a store's edges in blocks, on several goroutines.
type scanner struct {
	job   *job.Job
	arena *job.Arena
	lists *store.Scan
	rooms []Block // by worker
}

// newScanner returns a scanner with up to the given workers. A lone worker visits
// the blocks in order.
func newScanner(j *job.Job, s *store.Store, workers int) (*scanner, error) {
	a, each := j.Arena("reading the store"), store.ScanBytes(s.Shape())
	workers = min(workers, j.Workers(workerBytes+2*each))
	sc := &scanner{job: j, arena: a, lists: store.NewScan(s, j, a, store.ScanOptions{Workers: j.Threads, Bytes: int64(workers) * each})}
	size := job.Fit(j.Free()/int64(workers)/128, minBlock, maxBlock)
	for w := range sc.lists.Workers() {
		sc.rooms = append(sc.rooms, Block{
			Worker: w, U: job.Make[uint32](a, size), marks: job.Make[Mark](a, size), spare: job.Make[uint64](a, size),
		})
	}
	if err := a.Err(); err != nil {
		sc.Close()
		return nil, err
	}
	return sc, nil
}

func (sc *scanner) Close() { sc.arena.Free() }

// scan visits the lists from that of a vertex on, and perhaps a few before. It
// advances the job's progress by vertices.
func (sc *scanner) scan(vertex uint32, visit func(*Block) error) error {
	return sc.lists.RunWhere(func(first, end int64) bool {
		sc.job.Advance(end - first)
		return end > int64(vertex)
	}, func(w int, s store.Batch) error {
		room, list := &sc.rooms[w], 0
		for done := 0; done < len(s.Entries); done += len(room.U) {
			n := min(len(room.U), len(s.Entries)-done)
			b := &Block{Worker: w, First: s.Edge + int64(done), U: room.U[:n], V: s.Entries[done:][:n], marks: room.marks[:n], spare: room.spare[:n]}
			// Each edge first counts the lists that end just before it.
			clear(b.U)
			u := s.First + uint32(list)
			for ; list < len(s.Ends) && int(s.Ends[list]) < done+n; list++ {
				b.U[int(s.Ends[list])-done]++
			}
			for i, ended := range b.U {
				u += ended
				b.U[i] = u
			}
			if err := visit(b); err != nil {
				return err
			}
		}
		return nil
	})
}
