package dmgt

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
	"time"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A task's rows, three words each, reach the master before its result does. They
// wait in a file for each attempt, as packed blocks that each follow their length,
// and only the attempt that the result names is ever read.

const (
	rowBytes    = 12
	packedBytes = replica.BlockBytes + replica.BlockBytes/64
)

// packRows appends rows as a spool holds them.
func packRows(p *replica.Packer, dst []byte, rows [][3]uint32) []byte {
	at := len(dst)
	dst = p.Pack(append(dst, 0, 0, 0, 0), raw.Bytes(rows), rowBytes/4)
	binary.LittleEndian.PutUint32(dst[at:], uint32(len(dst)-at-4))
	return dst
}

// spools are the files of one job.
type spools struct {
	job       *job.Job
	inherited bool // an earlier master left the directory
	opened    atomic.Pointer[os.Root]
	held      atomic.Int64 // bytes
}

func (s *spools) open(dir string) (err error) {
	var root *os.Root
	_, absent := os.Stat(dir)
	s.inherited = absent == nil
	if err = os.MkdirAll(dir, 0o700); err == nil {
		root, err = os.OpenRoot(dir)
	}
	s.opened.Store(root)
	return err
}

func (s *spools) root() *os.Root { return s.opened.Load() }

func (s *spools) close() {
	if root := s.root(); root != nil {
		_ = root.Chtimes(".", time.Now(), time.Now()) // from when the job counts as abandoned
		_ = root.Close()
	}
}

func (s *spools) explain(err error) error {
	if err == nil || errors.Is(err, errGap) {
		return err
	}
	return fmt.Errorf("the clients' rows in %s: %w", s.root().Name(), vfs.Cause(err))
}

var errGap = errors.New("rows were sent out of order")

// add writes blocks where they belong, so that it does no harm if they come twice.
func (s *spools) add(end spoolEnd, blocks []byte) error {
	f, err := s.root().OpenFile(string(end.Attempt), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return s.explain(err)
	}
	info, err := f.Stat()
	if err == nil && (end.Bytes < 0 || end.Bytes > info.Size()) {
		err = errGap
	}
	if err == nil {
		_, err = f.WriteAt(blocks, end.Bytes)
		s.job.CountWritten(int64(len(blocks)))
		s.held.Add(int64(len(blocks)))
	}
	return s.explain(errors.Join(err, f.Close()))
}

// tight reports whether the spools take more of their disk than is left.
func (s *spools) tight() bool {
	free, _, err := s.job.FS.FreeSpace(s.root().Name())
	return err == nil && free < s.held.Load()
}

// whole reports whether a spool holds what its client sent.
func (s *spools) whole(end spoolEnd, buf []byte) (bool, error) {
	if end.Bytes == 0 {
		return true, nil
	}
	f, err := s.root().Open(string(end.Attempt))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, s.explain(err)
	}
	defer f.Close()
	sum, n := crc32.New(castagnoli), int64(0)
	for err == nil && n < end.Bytes {
		var read int
		read, err = f.Read(buf[:min(int64(len(buf)), end.Bytes-n)])
		sum.Write(buf[:read])
		n += int64(read)
		if s.job.Err() != nil {
			return false, s.job.Err()
		}
	}
	if err == io.EOF {
		return false, nil
	}
	return sum.Sum32() == end.Sum, s.explain(err)
}

// read calls visit with the rows of a spool that is whole. Buf holds a packed
// block and an unpacked one.
func (s *spools) read(end spoolEnd, p *replica.Packer, buf []byte, visit func([][3]uint32) error) error {
	if end.Bytes == 0 {
		return nil
	}
	f, err := s.root().Open(string(end.Attempt))
	if err != nil {
		return s.explain(err)
	}
	defer f.Close()
	s.job.CountRead(end.Bytes)
	for r := bufio.NewReader(io.LimitReader(f, end.Bytes)); s.job.Err() == nil; {
		var size uint32
		if err := binary.Read(r, binary.LittleEndian, &size); err == io.EOF {
			return nil
		} else if err != nil {
			return s.explain(err)
		}
		packed := buf[replica.BlockBytes:][:min(size, packedBytes)]
		if _, err := io.ReadFull(r, packed); err != nil {
			return s.explain(err)
		}
		block, err := p.Unpack(buf[:replica.BlockBytes], packed)
		if err != nil {
			return s.explain(err)
		}
		if err := visit(raw.Cast[[3]uint32](block)); err != nil {
			return err
		}
	}
	return s.job.Err()
}

func (s *spools) remove(end spoolEnd) {
	if end.Bytes > 0 {
		_ = s.root().Remove(string(end.Attempt)) // at the latest it goes with the job
		s.held.Add(-end.Bytes)
	}
}
