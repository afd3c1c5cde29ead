package store

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// Verify checks every block against its checksum, and then that the files
// describe one graph. It checks the blocks of the derived sets too.
func (s *Store) Verify(j *job.Job) error {
	if s.base != nil {
		// That covers a fold that is kept.
		if err := s.base.Verify(j); err != nil || s.derived && s.InPlace(j.FS) {
			return err
		}
	}
	j.Phase("checksums", "bytes", s.shape.Bytes()-s.shape.sumOffset(files))
	for f := range files {
		if err := s.array(f).verify(j); err != nil {
			return err
		}
	}
	j.Phase("structure", "edges", s.shape.Edges)
	if err := s.verifyVertices(j); err != nil {
		return err
	}
	if err := s.verifyLengths(j); err != nil {
		return err
	}
	// A scan checks the order of the lists.
	if err := ScanLists(j, s, ScanOptions{Workers: j.Threads, Bytes: j.Free()}, func(int, Batch) error { return nil }); err != nil {
		return err
	}
	return s.verifyDerived(j)
}

func (s *Store) verifyDerived(j *job.Job) error {
	if !s.InPlace(j.FS) {
		return nil
	}
	entries, err := j.FS.ReadDir(s.path(derivedName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return s.unreadable(derivedName, err)
	}
	for _, e := range entries {
		if !e.IsDir() || !IsDigestName(e.Name(), "") || vfs.IsTransient(e.Name()) {
			continue
		}
		dir := filepath.Join(s.dir, derivedName, e.Name())
		verify := verifySet
		if strings.HasPrefix(e.Name(), FoldName+"-") {
			verify = verifyFold
		}
		if err := cmp.Or(IfThere(j.FS, dir, func() error { return verify(j, dir) }), j.Err()); err != nil {
			return err
		}
	}
	return nil
}

func verifyFold(j *job.Job, dir string) error {
	s, err := OpenFold(j.FS, dir)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Verify(j)
}

func verifySet(j *job.Job, dir string) error {
	set, err := openSet(j, dir)
	if err != nil {
		return err
	}
	defer set.closeFiles()
	for _, a := range set.arrays {
		j.Phase("derived", "bytes", a.size)
		if err := a.verify(j); err != nil {
			return err
		}
	}
	return nil
}

func (f checkedFile) verify(j *job.Job) error {
	a := j.Arena("verifying")
	defer a.Free()
	size := f.size
	scanners := make([]*job.Scanner, j.Workers(256<<10))
	window := job.Fit(j.Free()/int64(len(scanners)), BlockBytes, 2<<20)
	for w := range scanners {
		scanners[w] = job.NewScanner(a, f.file, size, window)
	}
	if err := a.Err(); err != nil {
		return err
	}
	return j.Each(len(scanners), int((size+int64(window)-1)/int64(window)), func(w, i int) error {
		return job.Guard(func() error {
			off := int64(i) * int64(window)
			view, err := scanners[w].View(off, size)
			if err != nil {
				return f.unreadable(f.name, err)
			}
			j.Advance(int64(len(view)))
			return f.check(j, view, off/BlockBytes, make([]uint32, window/BlockBytes))
		}, scanners[w])
	})
}

// verifyLengths compares the .deg file with the index and the manifest.
func (s *Store) verifyLengths(j *job.Job) error {
	a := j.Arena("verifying")
	defer a.Free()
	lists := NewLists(s, j, a, IndexStep)
	if err := a.Err(); err != nil {
		return err
	}
	var edges, longest int64
	for first := int64(0); first < s.shape.Vertices; first += IndexStep {
		start, err := lists.Start(first)
		if err != nil {
			return err
		}
		if start != edges {
			return lists.Inconsistent(first)
		}
		records := lists.records[:min(IndexStep, s.shape.Vertices-first)]
		if err := lists.Deg.Read(records, first); err != nil {
			return err
		}
		for i, r := range records {
			if v := first + int64(i); int64(r.Vertex) != v {
				return lists.Inconsistent(v)
			}
			edges += int64(r.Len)
			longest = max(longest, int64(r.Len))
		}
	}
	if edges != s.shape.Edges || longest != s.shape.MaxList {
		return lists.Inconsistent(s.shape.Vertices)
	}
	return nil
}

func (s *Store) verifyVertices(j *job.Job) error {
	a := j.Arena("verifying")
	defer a.Free()
	classes := NewColumn[Class](s, j, a, Degrees)
	ids := NewColumn[TextRef](s, j, a, IDs)
	order := NewColumn[uint32](s, j, a, Order)
	if err := a.Err(); err != nil {
		return err
	}
	var vertices, arcs int64
	above := s.shape.MaxDegree + 1
	for i := range s.shape.Classes {
		c, err := classes.At(i)
		if err != nil {
			return err
		}
		if int64(c.Degree) >= above || i == 0 && int64(c.Degree) != s.shape.MaxDegree {
			return s.Damaged(Degrees, "byte %d: the degrees do not descend from the manifest's greatest", 8*i)
		}
		above = int64(c.Degree)
		vertices += int64(c.Vertices)
		arcs += int64(c.Degree) * int64(c.Vertices)
	}
	if vertices != s.shape.Vertices || arcs != 2*s.shape.Edges {
		return s.Damaged(Degrees, "the degrees do not add up to the manifest's sizes")
	}

	// A permutation leaves a sum of scrambled numbers as it is.
	scramble := func(x uint64) uint64 {
		x *= 0x9e3779b97f4a7c15
		return (x ^ x>>32) * (x | 1)
	}
	var balance uint64
	var text int64
	for v := range s.shape.Vertices {
		at, err := order.At(v)
		if err != nil {
			return err
		}
		balance += scramble(uint64(at)+1) - scramble(uint64(v)+1)
		if s.shape.Kind.Inline() {
			continue
		}
		ref, err := ids.At(v)
		if err != nil {
			return err
		}
		if ref.Offset() != text || ref.Len() == 0 || ref.Len() > feed.MaxIDBytes {
			return s.Damaged(IDs, "byte %d: the id of vertex %d does not follow the one before", 8*v, v)
		}
		text += int64(ref.Len())
	}
	if balance != 0 {
		return s.Damaged(Order, "it does not name every vertex once")
	}
	if text != s.shape.TextBytes {
		return s.Damaged(IDs, "the ids do not fill %s", fileNames[Text])
	}
	return nil
}
