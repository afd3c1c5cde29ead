package export

import (
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

const (
	// The buffer has one size in every budget, so that compressed bytes do too.
	bufferBytes = 32 << 10
	// pieceBytes is room for any number, or a header.
	pieceBytes = 128
)

// checkText refuses the names under which a text that is no table would be mislabelled.
func checkText(path string) error {
	if ext, _ := table.Extension(path); table.Check(path) != nil || ext == ".parquet" {
		return vfs.Error(path, fmt.Errorf("cannot write this format as %s; use .mtx or .graph, alone or with one of .gz, .zst and .lz4 added", ext))
	}
	return nil
}

// A textFile takes lines of any length, which a table does not, and compresses
// them as the file's name asks. Its first failure stays in err.
type textFile struct {
	out  countedWriter
	pack func([]byte) ([]byte, error)
	buf  []byte
	err  error
}

func (e *exporter) newTextFile(a *job.Arena, file *outfile.File) (*textFile, error) {
	pack, memory := table.Packer(e.path)
	a.Reserve(memory)
	return &textFile{out: countedWriter{e.job, file}, pack: pack, buf: job.Make[byte](a, bufferBytes)[:0]}, a.Err()
}

// put adds a text of up to pieceBytes.
func (w *textFile) put(text string) {
	if w.buf = append(w.buf, text...); len(w.buf) > bufferBytes-pieceBytes {
		w.flush()
	}
}

func (w *textFile) number(n int64) {
	if w.buf = ident.AppendInline(w.buf, ident.Signed, n); len(w.buf) > bufferBytes-pieceBytes {
		w.flush()
	}
}

func (w *textFile) flush() {
	var packed []byte
	if w.err == nil {
		packed, w.err = w.pack(w.buf)
	}
	if w.err == nil {
		_, w.err = w.out.Write(packed)
	}
	w.buf = w.buf[:0]
}

// finish writes all that is held.
func (w *textFile) finish() error {
	w.flush()
	return w.err
}

// A countedWriter counts what it writes, and ends when the job stops.
type countedWriter struct {
	job  *job.Job
	file *outfile.File
}

func (c countedWriter) Write(p []byte) (int, error) {
	if err := c.job.Err(); err != nil {
		return 0, err
	}
	n, err := c.file.Write(p)
	c.job.CountWritten(int64(n))
	return n, err
}
