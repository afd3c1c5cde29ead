// Package pdtl reads and writes the two-file layout of MGT and PDTL, in which
// every number is a little-endian uint32:
//
//	BASE.deg   0, length of list 0, 1, length of list 1, ...
//	BASE.adj   list 0, list 1, ...   each ascending
//
// A plain pair lists each edge from both ends, an oriented pair from one. PDTL can
// also be built to write every number as a uint64; such a pair is only read.
package pdtl

import (
	"fmt"
	"math"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// maxStrides bounds the memory for knowing where lists start.
const maxStrides = 1024

// A Pair is an open .deg and .adj whose sizes agree.
type Pair struct {
	Vertices int64
	Arcs     int64 // entries in all lists

	job      *job.Job
	deg, adj vfs.File
	width    int64   // bytes in a number
	stride   int64   // vertices in a stride
	starts   []int64 // the first arc of each stride, and then Arcs
}

// Open opens a 32-bit pair and checks its .deg file.
func Open(j *job.Job, base string) (*Pair, error) { return openPair(j, base, 4) }

func openPair(j *job.Job, base string, width int64) (_ *Pair, err error) {
	p := &Pair{job: j, width: width}
	defer func() {
		if err != nil {
			p.Close()
		}
	}()
	if p.deg, p.Vertices, err = open(j, base+".deg", 2*width); err != nil {
		return nil, err
	}
	if p.adj, p.Arcs, err = open(j, base+".adj", width); err != nil {
		return nil, err
	}
	if p.Vertices > math.MaxUint32 {
		return nil, fmt.Errorf("%s: %d vertices are more than the %d that a store holds", p.deg.Name(), p.Vertices, uint32(math.MaxUint32))
	}
	if err := p.findStarts(); err != nil {
		return nil, err
	}
	if want := p.starts[len(p.starts)-1]; want != p.Arcs {
		return nil, fmt.Errorf("%s: holds %d neighbours, but the degrees in %s add up to %d", p.adj.Name(), p.Arcs, p.deg.Name(), want)
	}
	return p, nil
}

func open(j *job.Job, name string, record int64) (vfs.File, int64, error) {
	f, err := j.FS.Open(name)
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", name, vfs.Cause(err))
	}
	info, err := f.Stat()
	switch {
	case err != nil:
		return f, 0, err
	case !info.Mode().IsRegular():
		return f, 0, fmt.Errorf("%s: not a regular file", name)
	case info.Size()%record != 0:
		return f, 0, fmt.Errorf("%s: %d bytes are not a whole number of %d-byte records; the file may be cut short", name, info.Size(), record)
	}
	return f, info.Size() / record, nil
}

// Close closes the files.
func (p *Pair) Close() {
	for _, f := range []vfs.File{p.deg, p.adj} {
		if f != nil {
			_ = f.Close() // only read
		}
	}
}

// Bytes returns the size of both files.
func (p *Pair) Bytes() int64 { return p.width * (2*p.Vertices + p.Arcs) }

func (p *Pair) findStarts() error {
	p.stride = max(p.job.Memory>>12, (p.Vertices+maxStrides-1)/maxStrides)
	p.stride = min(p.stride, max(1<<14, p.Vertices/maxStrides+1))
	strides := int((p.Vertices + p.stride - 1) / p.stride)
	p.starts = make([]int64, strides+1)

	a := p.job.Arena("reading degrees")
	defer a.Free()
	bufs := make([][]store.Degree, p.job.Workers(256<<10))
	for w := range bufs {
		bufs[w] = job.Make[store.Degree](a, 4<<10)
	}
	if err := a.Err(); err != nil {
		return err
	}
	// Each stride runs to its own first fault, so that the file's first is named.
	faults := make([]error, strides)
	err := p.job.Each(len(bufs), strides, func(w, i int) error {
		first, sum := int64(i)*p.stride, int64(0)
		faults[i] = p.eachDegree(first, min(first+p.stride, p.Vertices), bufs[w], func(_ int64, records []store.Degree) {
			for _, r := range records {
				sum += int64(r.Len)
			}
		})
		p.starts[i+1] = sum
		return nil
	})
	for i := 0; i < strides && err == nil; i++ {
		p.starts[i+1] += p.starts[i]
		err = faults[i]
	}
	return err
}

func (p *Pair) eachDegree(first, end int64, buf []store.Degree, visit func(first int64, records []store.Degree)) error {
	for first < end {
		records, err := p.readDegrees(first, end, buf)
		if err != nil {
			return err
		}
		for i, r := range records {
			if v := first + int64(i); r.Vertex != uint32(v) {
				return p.misnumbered(v, uint64(r.Vertex))
			}
		}
		visit(first, records)
		first += int64(len(records))
	}
	return nil
}

// readDegrees returns as many records from first on as buf has room for.
func (p *Pair) readDegrees(first, end int64, buf []store.Degree) ([]store.Degree, error) {
	if p.width == 8 {
		return p.readDegrees64(first, end, buf)
	}
	records := buf[:min(int64(len(buf)), end-first)]
	return records, p.job.ReadAt(p.deg, raw.Bytes(records), 8*first)
}

func (p *Pair) misnumbered(v int64, found uint64) error {
	return fmt.Errorf("%s: byte %d: expected vertex %d, found %d; records must number the vertices from 0", p.deg.Name(), 2*p.width*v, v, found)
}

// Degrees fills dst with the lengths of the lists from vertex first on, reading
// through buf.
func (p *Pair) Degrees(dst []uint32, first int64, buf []store.Degree) error {
	return p.eachDegree(first, first+int64(len(dst)), buf, func(at int64, records []store.Degree) {
		dst := dst[at-first:][:len(records)]
		for i, r := range records {
			dst[i] = r.Len
		}
	})
}

// MayBePlain tells nearly every pair that is not plain, and every oriented one,
// from a glance: the first arc of a plain pair has its reverse at the very start
// of a list.
func (p *Pair) MayBePlain() (bool, error) {
	if p.Arcs == 0 || p.Arcs%2 != 0 {
		return p.Arcs == 0, nil
	}
	var v, back [1]uint32
	if err := p.job.ReadAt(p.adj, raw.Bytes(v[:]), 0); err != nil || int64(v[0]) >= p.Vertices {
		return false, err
	}
	buf := make([]store.Degree, 1024)
	stride := int64(v[0]) / p.stride
	start, length := p.starts[stride], uint32(0)
	err := p.eachDegree(stride*p.stride, int64(v[0])+1, buf, func(_ int64, records []store.Degree) {
		for _, r := range records {
			start += int64(length)
			length = r.Len
		}
	})
	if err != nil || length == 0 {
		return false, err
	}
	if err := p.job.ReadAt(p.adj, raw.Bytes(back[:]), 4*start); err != nil || back[0] >= v[0] {
		return false, err
	}
	// That reverse leads to the first vertex that has a list.
	first := int64(-1)
	stride = int64(slices.IndexFunc(p.starts, func(start int64) bool { return start > 0 }) - 1)
	err = p.eachDegree(stride*p.stride, min((stride+1)*p.stride, p.Vertices), buf, func(_ int64, records []store.Degree) {
		if i := slices.IndexFunc(records, func(r store.Degree) bool { return r.Len > 0 }); i >= 0 && first < 0 {
			first = int64(records[i].Vertex)
		}
	})
	return int64(back[0]) == first, err
}
