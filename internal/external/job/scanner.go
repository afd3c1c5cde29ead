package job

import (
	"fmt"
	"runtime/debug"
	"unsafe"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A Scanner walks a file through a window that is mapped, and released when the
// scan moves on, so that only the window is ever resident. Where the file cannot
// be mapped, or the window is too small to be worth it, it reads instead.
//
// Views must be used inside [Guard]. They show the file as it is now, so data
// that must stay as it was checked is read with ReadAt instead.
type Scanner struct {
	job   *Job
	file  vfs.File
	size  int64
	reach int    // bytes in a window
	buf   []byte // untouched, and so not resident, while mapping works
	reads bool

	window []byte
	start  int64
	asked  int64 // the end of what the disk was asked for
	unmap  func() error
}

// scanAhead is how far at least a scan keeps the disk ahead of it.
const scanAhead = 2 << 20

// ReadWindow is the largest window through which a Scanner reads instead of
// mapping. Reading is the faster where page faults are dear, as in some virtual
// machines.
const ReadWindow = vfs.MapAlign

// NewScanner returns a scanner of a file of size bytes, with a window of the
// given bytes, a multiple of 8, from a.
func NewScanner(a *Arena, file vfs.File, size int64, window int) *Scanner {
	return &Scanner{
		job: a.job, file: file, size: size, reach: window,
		buf: Make[byte](a, window), reads: window <= ReadWindow,
	}
}

// View returns bytes from off on, valid until the next call: at least one unit
// if off is a multiple of it, for any power of two up to the window and 64 KiB.
// The caller will not read past end.
func (s *Scanner) View(off, end int64) ([]byte, error) {
	if off < s.start || off >= s.start+int64(len(s.window)) {
		if err := s.move(off, end); err != nil {
			return nil, err
		}
	}
	return s.window[off-s.start : min(int64(len(s.window)), end-s.start)], nil
}

func (s *Scanner) move(off, end int64) (err error) {
	s.release()
	if err := s.job.Err(); err != nil {
		return err
	}
	s.start = off
	if !s.reads {
		s.start &^= vfs.MapAlign - 1
	}
	n := min(int64(s.reach), end-s.start)
	if s.start < s.asked-2*scanAhead || s.start > s.asked {
		s.asked = s.start
	}
	if s.asked < s.start+scanAhead && s.asked < s.size {
		s.file.Prefetch(s.asked, min(scanAhead, s.size-s.asked))
		s.asked += scanAhead
	}
	if !s.reads {
		if s.window, s.unmap, err = s.file.Map(s.start, int(n)); err == nil {
			s.job.CountRead(s.start + n - off)
			return nil
		}
		s.reads = true
	}
	if err := s.job.ReadAt(s.file, s.buf[:n], s.start); err != nil {
		return err
	}
	s.window = s.buf[:n]
	return nil
}

func (s *Scanner) release() {
	if s.unmap != nil {
		_ = s.unmap() // fails only for a window that is not mapped
	}
	s.window, s.unmap = nil, nil
}

// Guard runs scan, and then releases the scanners' windows. If a mapped file
// shrinks or its disk fails meanwhile, that is an error and not a crash.
func Guard(scan func() error, scanners ...*Scanner) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		p := recover()
		fault, _ := p.(interface{ Addr() uintptr })
		for _, s := range scanners {
			first := uintptr(unsafe.Pointer(unsafe.SliceData(s.window)))
			if fault != nil && fault.Addr()-first < uintptr(len(s.window)) {
				p, err = nil, fmt.Errorf("%s: the file was cut short or became unreadable while in use", s.file.Name())
			}
			s.release()
		}
		if p != nil {
			panic(p)
		}
	}()
	return scan()
}
