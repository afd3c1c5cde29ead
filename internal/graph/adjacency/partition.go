package adjacency

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Keys describes arcs that are to be sorted as keys u<<32|v.
type Keys struct {
	Vertices int64 // every u is below it
	Count    int64 // about how many there are
	// Share estimates the share of the arcs that start below u. If it is nil, they are
	// taken to be spread evenly. A poor guess only costs time.
	Share func(u int64) float64
}

// NewPartition returns an empty partition for the keys, alone or in records of package
// radix. No bucket divides a list. Each writer takes the given bytes until the partition
// is sealed or freed.
func NewPartition[K any](space *spill.Space, k Keys, writers int, bytes int64) (*spill.Partition[K], error) {
	if k.Share == nil {
		k.Share = func(u int64) float64 { return float64(u) / float64(max(k.Vertices, 1)) }
	}
	words := k.Count * int64(raw.Size[K]()) / 8
	cut := spill.CutArcs(k.Vertices, spill.FanOut(bytes, words, spill.CachedKeys), k.Share)
	return spill.NewPartition[K](space, cut, writers, bytes)
}

// goodWriterBytes is the memory without which another worker makes partitioning no faster.
const goodWriterBytes = 1 << 20

// partition scans a store on all cores, and returns the sealed partition to which emit has
// added the keys of its edges.
func partition[K any](j *job.Job, space *spill.Space, s *store.Store, filter Filter, k Keys,
	emit func(p *spill.Partition[K], e *edgeBatch) error,
) (*spill.Partition[K], error) {
	reading := store.ScanEdgesBytes(s.Shape(), minBatch)
	workers := j.Workers(goodWriterBytes + reading)
	// What a worker has beyond the least for reading goes half to reading and half to writing.
	half := max(0, j.Free()/int64(workers)-reading) / 2
	p, err := NewPartition[K](space, k, workers, half)
	if err != nil {
		return nil, err
	}
	defer p.Free()
	if err := eachEdge(j, s, filter, workers, reading+half, func(e *edgeBatch) error { return emit(p, e) }); err != nil {
		return nil, err
	}
	return p, p.Seal()
}

// Reversed returns a sealed partition of the arcs that a store leaves out: those from
// each vertex to its neighbours with higher numbers. It advances the job's progress by
// the store's edges.
func Reversed(j *job.Job, space *spill.Space, s *store.Store) (*spill.Partition[uint64], error) {
	share, err := sampleLowerEnds(j, s)
	if err != nil {
		return nil, err
	}
	keys := Keys{Vertices: s.Shape().Vertices, Count: s.Shape().Edges, Share: share}
	return partition(j, space, s, nil, keys, func(p *spill.Partition[uint64], e *edgeBatch) error {
		return p.Add(e.worker, e.keys(e.vs, e.us))
	})
}

// keys returns high[i]<<32|low[i] for each edge, in the batch's spare words.
func (e *edgeBatch) keys(high, low []uint32) []uint64 {
	for i := range e.spare {
		e.spare[i] = uint64(high[i])<<32 | uint64(low[i])
	}
	return e.spare
}

// sampleLowerEnds estimates the share of the edges whose lower end is below v. They crowd
// towards the hubs, by how much no formula tells.
func sampleLowerEnds(j *job.Job, s *store.Store) (share func(v int64) float64, err error) {
	const (
		maxBlocks       = 512
		samplesPerBlock = 16
		blockEdges      = store.BlockBytes / 4
	)
	a := j.Arena("reversing the lists")
	defer a.Free()
	lowerEnds := store.NewColumn[uint32](s, j, a, store.Adj)
	if err := a.Err(); err != nil {
		return nil, err
	}
	var sample []uint32
	edges := s.Shape().Edges
	blocks := min(maxBlocks, edges/blockEdges)
	for i := range blocks {
		first := (edges / blocks * i) &^ (blockEdges - 1)
		for k := range int64(samplesPerBlock) {
			v, err := lowerEnds.At(first + k*(blockEdges/samplesPerBlock-1))
			if err != nil {
				return nil, err
			}
			sample = append(sample, v)
		}
	}
	slices.Sort(sample)
	return func(v int64) float64 {
		below, _ := slices.BinarySearch(sample, uint32(v))
		return float64(below) / float64(len(sample)+1)
	}, nil
}
