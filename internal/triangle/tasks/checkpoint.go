package tasks

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	magic   = "dmgt checkpoint "
	version = magic + "1 "
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errForeign = errors.New("exists and is no checkpoint, so it is never overwritten; name another file")
	errVersion = errors.New("is a checkpoint of another version of dmgt; delete it, or name another file")
	errGraph   = errors.New("is the checkpoint of another graph; delete it, or name another file")
)

// A Checkpoint keeps the finished tasks of a count in a text file:
//
//	dmgt checkpoint 1 DIGEST
//	PIVOTS_FIRST PIVOTS_END CONES_FIRST CONES_END TRIANGLES CRC
//	...
//
// DIGEST names the graph, and CRC is the CRC-32C of the first line and the five
// numbers. A line states how many triangles a rectangle holds, which is true
// however the count is cut. So a line that is torn, damaged or from another cut
// costs only the time to count its task again.
type Checkpoint struct {
	fsys   vfs.FS
	path   string
	file   vfs.File
	header string
	size   int64
	torn   bool // the last line lacks its end
}

// CheckCheckpoint fails if OpenCheckpoint would for any graph. It changes nothing.
func CheckCheckpoint(fsys vfs.FS, path string) error {
	if _, err := fsys.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	f, err := claim(fsys, path, version)
	if err == nil {
		f.Close()
	}
	return err
}

// OpenCheckpoint opens or starts the checkpoint of the graph with the given digest. It
// returns the triangles of those tasks that are recorded.
func OpenCheckpoint(fsys vfs.FS, path, digest string, tasks []Rect) (*Checkpoint, map[Rect]uint64, error) {
	f, err := claim(fsys, path, version+digest+"\n")
	if err != nil {
		return nil, nil, err
	}
	done := map[Rect]uint64{}
	if f.size < int64(len(f.header)) {
		err = f.start()
	} else {
		err = f.read(tasks, done)
	}
	if err != nil {
		f.Close()
		return nil, nil, f.explain(err)
	}
	return f, done, nil
}

// claim locks a file that starts with header, or that a crash left with less of it.
func claim(fsys vfs.FS, path, header string) (_ *Checkpoint, err error) {
	f := &Checkpoint{fsys: fsys, path: path, header: header}
	if info, err := fsys.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, f.explain(errForeign)
	}
	if f.file, err = fsys.LockFile(path); err != nil {
		return nil, f.explain(err)
	}
	start := make([]byte, len(header))
	n, err := f.file.ReadAt(start, 0)
	switch text := string(start[:n]); {
	case err != nil && err != io.EOF:
	case strings.HasPrefix(header, text):
		f.size = int64(n)
		return f, nil
	case strings.HasPrefix(text, version):
		err = errGraph
	case strings.HasPrefix(text, magic):
		err = errVersion
	default:
		err = errForeign
	}
	f.Close()
	return nil, f.explain(err)
}

func (f *Checkpoint) start() error {
	f.size = 0
	if err := f.append(f.header); err != nil {
		return err
	}
	return f.fsys.SyncDir(filepath.Dir(f.path))
}

func (f *Checkpoint) read(tasks []Rect, done map[Rect]uint64) error {
	wanted := map[Rect]bool{}
	for _, task := range tasks {
		wanted[task] = true
	}
	lines := bufio.NewReader(io.NewSectionReader(f.file, f.size, 1<<62))
	for {
		line, err := lines.ReadSlice('\n')
		if len(line) > 0 {
			f.size += int64(len(line))
			f.torn = err != nil
		}
		if err == io.EOF {
			return nil
		} else if err != nil && err != bufio.ErrBufferFull {
			return err
		}
		var r Rect
		var triangles uint64
		// The error can be ignored, because a line counts only if printing it again gives
		// the same text.
		_, _ = fmt.Sscan(string(line), &r.Pivots.First, &r.Pivots.End, &r.Cones.First, &r.Cones.End, &triangles)
		if wanted[r] && string(line) == f.line(r, triangles) {
			done[r] = triangles
		}
	}
}

func (f *Checkpoint) line(r Rect, triangles uint64) string {
	numbers := fmt.Sprint(r.Pivots.First, r.Pivots.End, r.Cones.First, r.Cones.End, triangles)
	return fmt.Sprintf("%s %08x\n", numbers, crc32.Checksum([]byte(f.header+numbers), castagnoli))
}

// Record returns once a finished task is on the disk.
func (f *Checkpoint) Record(task Rect, triangles uint64) error {
	line := f.line(task, triangles)
	if f.torn {
		line = "\n" + line
		f.torn = false
	}
	return f.explain(f.append(line))
}

func (f *Checkpoint) append(text string) error {
	if _, err := f.file.WriteAt([]byte(text), f.size); err != nil {
		return err
	}
	f.size += int64(len(text))
	return f.file.Sync()
}

// Remove deletes the file if it can. One that stays holds nothing untrue.
func (f *Checkpoint) Remove() {
	if f.fsys.RemoveAll(f.path) != nil {
		f.Close() // Windows keeps a file for as long as it is open
		_ = f.fsys.RemoveAll(f.path)
	}
}

// Close leaves the file to other runs. It may be called again.
func (f *Checkpoint) Close() { _ = f.file.Close() } // all that was recorded has been synced

func (f *Checkpoint) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", f.path, vfs.Cause(err))
}
