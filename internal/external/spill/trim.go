package spill

import (
	"time"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// Freed extents are written over, which is faster than growing a file. Past
	// this many bytes of them, their disk space is given back.
	keepFreeBytes = 64 << 20
	// Punching a hole holds up all use of its file, and on some file systems waits
	// for the device. So while the disk has room, a trimmer rests this many times
	// as long as it works.
	trimmerRest = 8
)

func (s *Space) canTrim(f *file) bool {
	return f.spare > keepFreeBytes/int64(len(s.files)) && !f.solid && s.closing.Err() == nil
}

// startTrimming gives f's idle space back in the background. f must be locked.
func (s *Space) startTrimming(f *file) {
	if f.trimming || !s.canTrim(f) {
		return
	}
	f.trimming = true
	s.trimmers.Go(func() {
		for more := true; more; {
			free, known := vfs.StripedRoom(s.job.FS, s.parents)
			f.tight.Store(known && free < f.held.Load()*int64(len(s.files)))
			start := time.Now()
			for s.trim(f) && time.Since(start) < time.Millisecond {
			}
			if !f.tight.Load() {
				select {
				case <-time.After(trimmerRest * time.Since(start)):
				case <-s.closing.Done():
				}
			}
			f.mu.Lock()
			more = s.canTrim(f)
			f.trimming = more
			f.mu.Unlock()
		}
	})
}

// trim gives back the disk space of the extent that has been idle longest, and
// reports whether there was one to spare.
func (s *Space) trim(f *file) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !s.canTrim(f) {
		return false
	}
	e := f.warm[0]
	f.warm, f.spare = f.warm[1:], f.spare-int64(e.dirty)
	f.mu.Unlock()
	punched := f.f.Punch(e.off, int64(e.size))
	f.mu.Lock()
	if punched {
		s.hold(f, -int64(e.dirty))
		e.dirty = 0
		f.punched = append(f.punched, e)
	} else {
		f.warm = append(f.warm, e)
		f.spare = f.spare + int64(e.dirty)
		f.solid = true
	}
	return true
}
