package table

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"path/filepath"
	"sync/atomic"

	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// groupBytes of compressed pages are a row group, which then has 100,000 rows
	// or more of numbers: about what readers like to give to one thread.
	groupBytes = 3 << 19
	// The footer has some 100 bytes for each row group. Past this size it waits
	// in a scratch file, so that memory does not grow with the rows.
	heldFooterBytes = 32 << 10

	parquetFileBytes = groupBytes + 2*heldFooterBytes + maxRowBytes
)

// A parquetFile takes labelled pages, a page of every column at a time, and
// writes them in row groups, where the pages of a column are together.
type parquetFile struct {
	out     *bufio.Writer
	offset  int64
	written *atomic.Int64
	columns []parquetColumn

	pages      []byte
	groupRows  int64
	rows       int64
	groups     int
	footer     []byte // the row groups that follow those in spool
	footerSize int64  // of all row groups

	fs    vfs.FS
	path  string
	work  *vfs.WorkDir
	spool vfs.File
}

type parquetColumn struct {
	name         string
	cell         cellType // of the first row; a table without rows has integers
	size, stored int64    // in this row group
}

func newParquetFile(out io.Writer, names []string, written *atomic.Int64) *parquetFile {
	f := &parquetFile{out: bufio.NewWriterSize(out, maxRowBytes), written: written}
	for _, name := range names {
		f.columns = append(f.columns, parquetColumn{name: name})
	}
	f.put([]byte(spec.Magic))
	return f
}

// put writes p. The buffer keeps an error until it is flushed.
func (f *parquetFile) put(p []byte) {
	n, _ := f.out.Write(p)
	f.offset += int64(n)
}

func (f *parquetFile) flush() error {
	f.written.Store(f.offset)
	return f.out.Flush()
}

func (f *parquetFile) add(pages []byte) error {
	if len(f.pages)+len(pages) > groupBytes {
		if err := f.writeGroup(); err != nil {
			return err
		}
	}
	if f.pages == nil {
		f.pages = make([]byte, 0, groupBytes)
	}
	f.pages = append(f.pages, pages...)
	var label pageLabel
	for i := range f.columns {
		c := &f.columns[i]
		label, _, pages = cutPage(pages)
		if f.rows > 0 && label.cell != c.cell {
			return errCells
		}
		c.cell = label.cell
		c.size += int64(label.size)
		c.stored += int64(label.stored)
	}
	f.groupRows += int64(label.rows)
	f.rows += int64(label.rows)
	return nil
}

func (f *parquetFile) writeGroup() error {
	if f.groupRows == 0 {
		return nil
	}
	held := len(f.footer)
	f.footer = appendRowGroup(f.footer, f.columns, f.offset, f.groupRows)
	f.footerSize += int64(len(f.footer) - held)
	for i := range f.columns {
		c := &f.columns[i]
		c.size = 0
		c.stored = 0
		for k, rest := 0, f.pages; len(rest) > 0; k++ {
			var page []byte
			_, page, rest = cutPage(rest)
			if k%len(f.columns) == i {
				f.put(page)
			}
		}
	}
	f.pages = f.pages[:0]
	f.groupRows = 0
	f.groups++
	if f.footerSize > math.MaxInt32-maxRowBytes {
		return vfs.Error(f.path, errors.New("the table has more rows than the footer of one Parquet file can describe; use .tsv.zst"))
	}
	if len(f.footer) > heldFooterBytes {
		if err := f.spillFooter(); err != nil {
			return vfs.Error(f.path, err)
		}
	}
	return f.flush()
}

func (f *parquetFile) spillFooter() (err error) {
	if f.work == nil {
		dir := filepath.Dir(f.path)
		if outfile.IsStream(f.fs, f.path) {
			dir = vfs.TempDir()
		}
		if f.work, err = vfs.NewWorkDir(f.fs, dir); err != nil {
			return err
		}
		if f.spool, err = f.fs.Create(f.work.Path("footer"), 0o600); err != nil {
			return err
		}
	}
	_, err = f.spool.Write(f.footer)
	f.footer = f.footer[:0]
	return err
}

// finish writes the last row group and the footer.
func (f *parquetFile) finish() error {
	defer f.close()
	if err := f.writeGroup(); err != nil {
		return err
	}
	start := f.offset
	f.put(footerStart(f.columns, f.rows, f.groups))
	for at, end := int64(0), f.footerSize-int64(len(f.footer)); at < end; at += maxRowBytes {
		part := f.pages[:min(maxRowBytes, end-at)]
		if err := vfs.Fill(f.spool, part, at); err != nil {
			return vfs.Error(f.path, err)
		}
		f.put(part)
	}
	f.put(f.footer)
	f.put(footerEnd())
	f.put(append(binary.LittleEndian.AppendUint32(nil, uint32(f.offset-start)), spec.Magic...))
	return f.flush()
}

// close removes the scratch file. What it cannot remove, a later run clears.
func (f *parquetFile) close() {
	if f.spool != nil {
		_ = f.spool.Close()
	}
	if f.work != nil {
		_ = f.work.Close()
	}
	f.spool = nil
	f.work = nil
}
