package store

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"path/filepath"
	"sync"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A place is a directory of checked files.
type place struct {
	dir     string
	derived bool // it can be built again from the store
}

func (p place) path(name string) string { return filepath.Join(p.dir, name) }

// remedy says what to do about damage.
func (p place) remedy() string {
	if p.derived {
		return "delete the directory " + p.dir + ", which is built again when it is needed"
	}
	return "import the graph again"
}

func (p place) damaged(name, format string, args ...any) error {
	return fmt.Errorf("%s: %w: %s; %s", p.path(name), ErrDamaged, fmt.Sprintf(format, args...), p.remedy())
}

// unreadable explains a failure to open or read a file.
func (p place) unreadable(name string, err error) error {
	switch _, failed := errors.AsType[*fs.PathError](err); {
	case errors.Is(err, fs.ErrNotExist):
		return p.damaged(name, "the file is missing")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return p.damaged(name, "the file was cut short")
	case failed:
		return fmt.Errorf("%s: %w", p.path(name), vfs.Cause(err))
	}
	return err
}

// open opens a file of a known size. The caller closes it even after an error.
func (p place) open(fsys vfs.FS, name string, size int64) (vfs.File, error) {
	f, err := fsys.Open(p.path(name))
	if err != nil {
		return nil, p.unreadable(name, err)
	}
	info, err := f.Stat()
	if err != nil {
		return f, p.unreadable(name, err)
	}
	if info.Size() != size {
		return f, p.damaged(name, "it has %d bytes instead of %d", info.Size(), size)
	}
	return f, nil
}

// checkDigest compares the start of a file with the digest that the manifest gives for it.
func (p place) checkDigest(f vfs.File, name string, size int64, want string) error {
	got, err := digestOf(f, size)
	if err != nil {
		return p.unreadable(name, err)
	}
	if got != want {
		return p.damaged(name, "it does not match the manifest")
	}
	return nil
}

// A checkedFile is a file with a checksum for each block.
type checkedFile struct {
	place
	name, sumsName string
	file, sums     vfs.File
	size           int64
	sumsAt         int64  // where its checksums start in sums
	key            uint32 // tells it from the other arrays in a Cache
}

// sumBytes returns the size of the checksums of a file.
func sumBytes(size int64) int64 { return 4 * ((size + BlockBytes - 1) / BlockBytes) }

// check compares whole blocks with their checksums, which it reads into sums.
func (a *checkedFile) check(j *job.Job, p []byte, block int64, sums []uint32) error {
	sums = sums[:(len(p)+BlockBytes-1)/BlockBytes]
	if err := j.ReadAt(a.sums, raw.Bytes(sums), a.sumsAt+4*block); err != nil {
		return a.unreadable(a.sumsName, err)
	}
	for i, want := range sums {
		data := p[i*BlockBytes : min(len(p), (i+1)*BlockBytes)]
		if crc32.Checksum(data, castagnoli) != want {
			off := (block + int64(i)) * BlockBytes
			return a.damaged(a.name, "bytes %d to %d do not match their entry in %s", off, off+int64(len(data))-1, a.sumsName)
		}
	}
	return nil
}

type blockID struct {
	file  File
	block int64
}

// write puts p at off in a file, and records the checksums of the blocks that
// this completes.
func (w *Writer) write(f File, p []byte, off int64) error {
	a := w.store.array(f)
	if err := w.job.WriteAt(a.file, p, off); err != nil {
		return err
	}
	w.countScratch(int64(len(p)))
	w.mu.Lock()
	w.written += int64(len(p))
	if w.ends != nil {
		w.ends[f] = max(w.ends[f], off+int64(len(p)))
	}
	w.mu.Unlock()

	sums := make([]uint32, 0, len(p)/BlockBytes+2)
	first := off / BlockBytes
	for len(p) > 0 {
		n := min(len(p), BlockBytes-int(off%BlockBytes))
		sum, complete, err := w.checksum(&a, blockID{f, off / BlockBytes}, p[:n])
		if err != nil {
			return err
		}
		if complete {
			sums = append(sums, sum)
		} else if len(sums) == 0 {
			first++
		}
		p = p[n:]
		off += int64(n)
	}
	if len(sums) == 0 {
		return nil
	}
	return w.job.WriteAt(a.sums, raw.Bytes(sums), a.sumsAt+4*first)
}

var blockPool = sync.Pool{New: func() any { return new([BlockBytes]byte) }}

// checksum notes a piece of a block as written. If that completes the block it
// returns its checksum, reading it back when it came in several pieces.
func (w *Writer) checksum(a *checkedFile, id blockID, piece []byte) (sum uint32, complete bool, err error) {
	size := int(min(BlockBytes, a.size-id.block*BlockBytes))
	if len(piece) == size {
		return crc32.Checksum(piece, castagnoli), true, nil
	}
	w.mu.Lock()
	w.partial[id] += len(piece)
	if complete = w.partial[id] == size; complete {
		delete(w.partial, id)
	}
	w.mu.Unlock()
	if !complete {
		return 0, false, nil
	}
	block := blockPool.Get().(*[BlockBytes]byte)
	defer blockPool.Put(block)
	err = w.job.ReadAt(a.file, block[:size], id.block*BlockBytes)
	return crc32.Checksum(block[:size], castagnoli), true, err
}
