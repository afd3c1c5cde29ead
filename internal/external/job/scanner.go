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
// that must stay as it was checked is read with Copy instead.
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
// given bytes, a multiple of 8, from a. Freeing a releases the window.
func NewScanner(a *Arena, file vfs.File, size int64, window int) *Scanner {
	s := &Scanner{
		job: a.job, file: file, size: size, reach: window,
		buf: Make[byte](a, window), reads: window <= ReadWindow,
	}
	a.scanners = append(a.scanners, s)
	return s
}

// View returns bytes from off on, valid until the next call: at least one unit
// if off is a multiple of it, for any power of two up to the window and 64 KiB.
// The caller will not read past end.
func (s *Scanner) View(off, end int64) ([]byte, error) {
	if !s.holds(off) {
		if err := s.move(off, end); err != nil {
			return nil, err
		}
	}
	return s.window[off-s.start : min(int64(len(s.window)), end-s.start)], nil
}

func (s *Scanner) holds(off int64) bool {
	return s.start <= off && off < s.start+int64(len(s.window))
}

// minCopyMapping is the shortest stretch of a file that Copy maps. Reading less costs
// less than mapping and releasing it.
const minCopyMapping = 512 << 10

// Copy fills p from off on, and needs no Guard. The caller is about to read on up to end,
// and asks the disk for that itself.
func (s *Scanner) Copy(p []byte, off, end int64) error {
	if err := s.job.Err(); err != nil {
		return err
	}
	for len(p) > 0 {
		if !s.holds(off) && !s.mapAhead(off, end) {
			return s.job.ReadAt(s.file, p, off)
		}
		n := 0
		err := catchFault(func() error {
			n = copy(p, s.window[off-s.start:])
			return nil
		}, s)
		if err != nil {
			// A plain read will tell what is wrong with the file.
			s.release()
			s.reads = true
		}
		s.job.CountRead(int64(n))
		p = p[n:]
		off += int64(n)
	}
	return nil
}

// mapAhead maps a window that holds off, if that is possible and worthwhile.
func (s *Scanner) mapAhead(off, end int64) bool {
	s.release()
	if s.reads || end-off < minCopyMapping {
		return false
	}
	s.start = off &^ (vfs.MapAlign - 1)
	return s.mapWindow(min(int64(s.reach), end-s.start))
}

// mapWindow maps n bytes from s.start on. If it cannot, the scanner reads from now on.
func (s *Scanner) mapWindow(n int64) bool {
	window, unmap, err := s.file.Map(s.start, int(n))
	if err != nil {
		s.reads = true
		return false
	}
	s.window = window
	s.unmap = unmap
	return true
}

func (s *Scanner) move(off, end int64) error {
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
	if !s.reads && s.mapWindow(n) {
		s.job.CountRead(s.start + n - off)
		return nil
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
	s.window = nil
	s.unmap = nil
}

// Guard runs scan, and then releases the scanners' windows. If a mapped file
// shrinks or its disk fails meanwhile, that is an error and not a crash.
func Guard(scan func() error, scanners ...*Scanner) error {
	for _, s := range scanners {
		defer s.release()
	}
	return catchFault(scan, scanners...)
}

// catchFault runs scan, and turns a fault in a scanner's window into an error.
func catchFault(scan func() error, scanners ...*Scanner) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		p := recover()
		fault, _ := p.(interface{ Addr() uintptr })
		for _, s := range scanners {
			first := uintptr(unsafe.Pointer(unsafe.SliceData(s.window)))
			if fault != nil && fault.Addr()-first < uintptr(len(s.window)) {
				err = fmt.Errorf("%s: the file was cut short or became unreadable while in use", s.file.Name())
				return
			}
		}
		if p != nil {
			panic(p)
		}
	}()
	return scan()
}
