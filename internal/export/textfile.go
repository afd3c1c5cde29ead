package export

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/dmgt-go/dmgt/internal/ident"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/outfile"
	"github.com/dmgt-go/dmgt/internal/table"
)

const (
	// The buffer has one size in every budget, so that compressed bytes do too.
	bufferBytes = 32 << 10
	// pieceBytes is room for any number, or a header.
	pieceBytes      = 128
	compressorBytes = 1 << 20
	zstdWindowBytes = 64 << 10
)

// checkText refuses the names under which a text that is no table would be mislabelled.
func checkText(path string) error {
	if ext, _ := table.Extension(path); table.Check(path) != nil || ext == ".parquet" {
		return outfile.Error(path, fmt.Errorf("cannot write this format as %s; use .mtx or .graph, alone or with one of .gz, .zst and .lz4 added", ext))
	}
	return nil
}

// A textFile takes lines of any length, which a table does not, and compresses
// them as the file's name asks. Its first failure stays in err.
type textFile struct {
	out        io.Writer
	compressor io.WriteCloser // nil for plain text
	buf        []byte
	err        error
}

func (e *exporter) newTextFile(a *job.Arena, file *outfile.File) (_ *textFile, err error) {
	w := &textFile{out: countedWriter{e.job, file}, buf: job.Make[byte](a, bufferBytes)[:0]}
	_, compressed := table.Extension(e.path)
	if !compressed || !a.Reserve(compressorBytes) {
		return w, a.Err()
	}
	switch strings.ToLower(filepath.Ext(e.path)) {
	case ".gz":
		w.compressor, err = gzip.NewWriterLevel(w.out, gzip.BestSpeed)
	case ".zst":
		w.compressor, err = zstd.NewWriter(w.out, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithWindowSize(zstdWindowBytes), zstd.WithLowerEncoderMem(true))
	default:
		z := lz4.NewWriter(w.out)
		w.compressor, err = z, z.Apply(lz4.BlockSizeOption(lz4.Block64Kb))
	}
	w.out = w.compressor
	return w, err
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
	if w.err == nil {
		_, w.err = w.out.Write(w.buf)
	}
	w.buf = w.buf[:0]
}

// finish writes all that is held.
func (w *textFile) finish() error {
	if w.flush(); w.compressor == nil {
		return w.err
	}
	return cmp.Or(w.err, w.compressor.Close())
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
