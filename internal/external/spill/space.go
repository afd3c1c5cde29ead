// Package spill keeps what does not fit in memory in a few scratch files:
// streams of bytes, partitions of records, and an external sort.
package spill

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/host"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// Most file systems let one thread at a time write to a file, so each worker
	// gets its own, as far as this share of the process's descriptors allows.
	descriptorShare = 8
	maxFiles        = 64
	// Extents grow with the space in use, so that their list stays short.
	extentsPerDoubling = 8192
)

// A Space is a job's scratch space. It is safe for concurrent use.
type Space struct {
	job       *job.Job
	parents   []string // the scratch directories
	durable   bool     // its files are those of a Checkpoint
	minExtent int64
	files     []file // perDisk for each scratch directory
	perDisk   int
	live      atomic.Int64 // bytes in extents that streams hold

	trimmers sync.WaitGroup
	closing  context.Context // done once Close has begun
	close    context.CancelFunc

	mu   sync.Mutex
	dirs []*vfs.WorkDir // by scratch directory, made on first use
}

// A file is cut into extents as streams ask for them.
type file struct {
	mu      sync.Mutex
	f       vfs.File
	disk    int
	end     int64
	warm    []extent // free, and still taking disk space
	punched []extent // free, and taking none
	spare   int64    // disk space in warm
	held    atomic.Int64

	discarded []extent // in no stream, but still in the journal of a Checkpoint

	trimming bool        // a goroutine is giving space back
	solid    bool        // the file system cannot take any back
	tight    atomic.Bool // the disk has less room left than the space holds
}

type extent struct {
	off   int64
	size  uint32
	dirty uint32 // how many of its first bytes take disk space
	file  uint16
	saved bool // the journal of a Checkpoint names it
}

// NewSpace returns an empty space. It touches no disk until it is written to.
func NewSpace(j *job.Job) *Space { return newSpace(j, j.TempDirs) }

func newSpace(j *job.Job, parents []string) *Space {
	disks := len(parents)
	s := &Space{
		job:       j,
		parents:   parents,
		minExtent: int64(job.Fit(j.Memory/32, 4<<10, 256<<10)),
		perDisk:   max(1, min(j.Threads, maxFiles/disks, host.MaxOpenFiles()/descriptorShare/disks)),
		dirs:      make([]*vfs.WorkDir, disks),
	}
	s.closing, s.close = context.WithCancel(j.Context())
	s.files = make([]file, disks*s.perDisk)
	for i := range s.files {
		s.files[i].disk = i / s.perDisk
	}
	return s
}

// take returns an unused extent in one of worker's files. Successive turns go
// to successive disks.
func (s *Space) take(worker, turn int) (extent, error) {
	i := turn%len(s.dirs)*s.perDisk + worker%s.perDisk
	f := &s.files[i]
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.f == nil {
		if err := s.create(f, i); err != nil {
			return extent{}, err
		}
	}
	var e extent
	if n := len(f.warm); n > 0 {
		e, f.warm = f.warm[n-1], f.warm[:n-1]
		f.spare -= int64(e.dirty)
	} else if n := len(f.punched); n > 0 {
		e, f.punched = f.punched[n-1], f.punched[:n-1]
	} else {
		size := s.extentBytes()
		e = extent{off: f.end, size: uint32(size), file: uint16(i)}
		f.end += size
	}
	s.live.Add(int64(e.size))
	return e, nil
}

// extentBytes returns the size for a new extent.
func (s *Space) extentBytes() int64 {
	return int64(job.Fit(s.live.Load()/extentsPerDoubling, int(s.minExtent), 1<<30))
}

func (s *Space) create(f *file, i int) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dirs[f.disk] == nil {
		if s.dirs[f.disk], err = vfs.NewWorkDir(s.job.FS, s.parents[f.disk]); err != nil {
			return err
		}
	}
	created, err := s.job.FS.Create(s.dirs[f.disk].Path("scratch"+strconv.Itoa(i)), 0o600)
	if err != nil {
		return s.explain(f, err)
	}
	f.f = s.job.Cached(created, func(err error) error { return s.explain(f, err) })
	return nil
}

func (s *Space) release(e extent) {
	s.live.Add(-int64(e.size))
	if !e.saved {
		s.recycle(e)
		return
	}
	f := &s.files[e.file]
	f.mu.Lock()
	defer f.mu.Unlock()
	f.discarded = append(f.discarded, e)
}

// recycle makes an extent free for other streams.
func (s *Space) recycle(e extent) {
	f := &s.files[e.file]
	job.Forget(f.f, e.off, int64(e.size))
	f.mu.Lock()
	f.spare += int64(e.dirty)
	f.warm = append(f.warm, e)
	s.startTrimming(f)
	f.mu.Unlock()
	if f.tight.Load() {
		s.trim(f)
	}
}

func (s *Space) hold(f *file, n int64) {
	f.held.Add(n)
	s.job.CountScratch(n)
}

// explain names the directory that the user chose, not the file within it.
func (s *Space) explain(f *file, err error) error {
	return s.job.ScratchError(s.parents[f.disk], err)
}

// Close removes the scratch files, except those of a Checkpoint. No stream may be used afterwards.
func (s *Space) Close() error {
	s.close()
	s.trimmers.Wait()
	// Dropping a large file from the page cache takes a while, so each file
	// gets a goroutine.
	var group sync.WaitGroup
	for i := range s.files {
		if f := &s.files[i]; f.f != nil {
			group.Go(func() {
				_ = f.f.Close() // its contents no longer matter
				if !s.durable {
					_ = s.job.FS.RemoveAll(f.f.Name())
				}
				s.hold(f, -f.held.Load())
				f.f = nil
			})
		}
	}
	group.Wait()
	var errs []error
	for i, dir := range s.dirs {
		if dir != nil {
			errs, s.dirs[i] = append(errs, dir.Close()), nil
		}
	}
	return errors.Join(errs...)
}
