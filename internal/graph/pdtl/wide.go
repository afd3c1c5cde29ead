package pdtl

import (
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Feed64 is [Feed] for a pair whose numbers have 64 bits.
func Feed64(j *job.Job, base string, sinks []feed.Sink) error { return feedPair(j, base, 8, sinks) }

// Is64 reports whether the numbers of a pair have 64 bits. No sound 32-bit pair
// passes: where a 64-bit .deg has the number of vertex 1, it has that of vertex 2.
func Is64(j *job.Job, base string) (bool, error) {
	p := &Pair{job: j}
	defer p.Close()
	var degBytes, adjBytes int64
	var err error
	if p.deg, degBytes, err = open(j, base+".deg", 1); err != nil || degBytes < 16 {
		return false, err
	}
	var head [3]uint64
	if err := j.ReadAt(p.deg, raw.Bytes(head[:min(3, degBytes/8)]), 0); err != nil || head[0] != 0 {
		return false, err
	}
	if degBytes >= 24 {
		return head[2] == 1 && head[1] <= math.MaxUint32, nil
	}
	// One vertex of 64 bits or two of 32, and only the size of the lists tells which.
	if p.adj, adjBytes, err = open(j, base+".adj", 1); err != nil {
		return false, err
	}
	return adjBytes%8 == 0 && uint64(adjBytes/8) == head[1], nil
}

// readDegrees64 reads records of twice the size into buf, and narrows them in place.
func (p *Pair) readDegrees64(first, end int64, buf []store.Degree) ([]store.Degree, error) {
	n := min(int64(len(buf)/2), end-first)
	if err := p.job.ReadAt(p.deg, raw.Bytes(buf[:2*n]), 16*first); err != nil {
		return nil, err
	}
	numbers := raw.Cast[uint64](buf[:2*n])
	for i := range n {
		v := first + i
		vertex := numbers[2*i]
		length := numbers[2*i+1]
		if vertex != uint64(v) {
			return nil, p.misnumbered(v, vertex)
		}
		if length > math.MaxUint32 {
			return nil, fmt.Errorf("%s: byte %d: vertex %d has degree %d, but there are only %d vertices", p.deg.Name(), 16*v+8, v, length, p.Vertices)
		}
		buf[i] = store.Degree{Vertex: uint32(vertex), Len: uint32(length)}
	}
	return buf[:n], nil
}
