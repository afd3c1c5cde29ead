package export

import (
	"cmp"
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
	job  *job.Job
	file *outfile.File
	pack func([]byte) ([]byte, error)
	buf  []byte
	err  error
}

func (e *exporter) newTextFile(a *job.Arena, file *outfile.File) (*textFile, error) {
	pack, memory := table.Packer(e.path)
	a.Reserve(memory)
	return &textFile{job: e.job, file: file, pack: pack, buf: job.Make[byte](a, bufferBytes)[:0]}, a.Err()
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

// flush writes all that is held, unless the job has stopped.
func (w *textFile) flush() {
	text := w.buf
	w.buf = w.buf[:0]
	w.err = cmp.Or(w.err, w.job.Err())
	if w.err != nil {
		return
	}
	packed, err := w.pack(text)
	if err == nil {
		var n int
		n, err = w.file.Write(packed)
		w.job.CountWritten(int64(n))
	}
	w.err = err
}
