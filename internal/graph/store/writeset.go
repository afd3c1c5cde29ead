package store

import (
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// CreateSet prepares to write a derived set in work, which the Writer then owns. Dest is
// where the set is meant to end up, or empty for scratch space. The caller must call Abort.
func CreateSet(j *job.Job, work *vfs.WorkDir, dest string, h SetHeader) (*Writer, error) {
	w := &Writer{job: j, work: work, dest: dest}
	if err := w.beginSet(h); err != nil {
		w.Abort()
		return nil, w.explain(err)
	}
	return w, nil
}

// beginSet creates the files of a derived set, whose sizes are not known.
func (w *Writer) beginSet(h SetHeader) (err error) {
	about := setManifest{Format: setFormat, Version: Version, Name: h.Name, Set: h.Version, Graph: h.Graph, Arrays: []setArray{}, Values: map[string]int64{}}
	for _, name := range h.Arrays {
		about.Arrays = append(about.Arrays, setArray{Name: name, Bytes: math.MaxInt64})
	}
	set := newSet(w.work.Path("set"), about)
	w.store = &Store{place: set.place, set: set}
	w.partial = map[blockID]int{}
	w.ends = make([]int64, len(h.Arrays))
	if err := w.job.FS.Mkdir(set.dir, 0o777); err != nil {
		return err
	}
	for i := range set.arrays {
		a := &set.arrays[i]
		if a.file, err = w.job.FS.Create(a.path(a.name), 0o666); err != nil {
			return err
		}
		if a.sums, err = w.job.FS.Create(a.path(a.sumsName), 0o666); err != nil {
			return err
		}
	}
	return nil
}

// SetValue records a number with a derived set.
func (w *Writer) SetValue(name string, value int64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.store.set.about.Values[name] = value
}

// SetShape has a derived set take lists of a shape, as [Store.SetShape] describes.
func (w *Writer) SetShape(shape Shape) { w.store.SetShape(shape) }

// MaxList returns the length of the longest list, once all have been written.
func (w *Writer) MaxList() int64 { return w.maxList }

// EndSet ends each array of a derived set where the writing did.
func (w *Writer) EndSet() error {
	set := w.store.set
	var total int64
	for f, end := range w.ends {
		a := &set.arrays[f]
		a.size = end
		set.about.Arrays[f].Bytes = end
		total += end
		if end%BlockBytes == 0 {
			continue
		}
		sum, _, err := w.checksum(a, blockID{File(f), end / BlockBytes}, nil)
		if err == nil {
			err = w.job.WriteAt(a.sums, raw.Bytes([]uint32{sum}), 4*(end/BlockBytes))
		}
		if err != nil {
			return w.explain(err)
		}
	}
	if len(w.partial) > 0 || w.written != total {
		return fmt.Errorf("internal error: the arrays of %s have gaps or overlaps", set.about.Name)
	}
	return nil
}

// ScratchSet returns, after EndSet, the set where it lies. Closing it removes it.
func (w *Writer) ScratchSet() *Store {
	set := w.store.set
	set.temp = &scratchDir{w.work, w.job, w.written}
	w.work = nil
	w.store = nil
	return set.handle()
}

// SyncSet puts the set on the disk, after EndSet, and closes its files. It returns the set's
// directory, which the caller may move away before Abort.
func (w *Writer) SyncSet() (dir string, err error) {
	set := w.store.set
	if err := set.sync(w.job); err != nil {
		return "", err
	}
	set.closeFiles() // Windows cannot rename a directory with open files
	w.store = nil
	return set.dir, nil
}
