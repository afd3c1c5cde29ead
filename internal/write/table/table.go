// Package table writes every table, edge list and triangle list, in the format
// that a file's name asks for.
package table

import (
	"context"
	"io"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
)

// Options says how to write a table. The zero value gives a list with no header
// that all cores may add to.
type Options struct {
	// Header starts the table with a row of the columns' names. Parquet always
	// has the names, and takes the columns' types from the cells of the first row.
	Header bool

	// Threads is the most Rows that will be taken, or with Ordered the most cores
	// to use. Zero means GOMAXPROCS.
	Threads int

	// Ordered promises that only one Rows passes rows on at a time: there is just
	// one, or each worker has its own and they flush in turn, before their buffers
	// fill. Compressing and writing then go on behind them, and the bytes do not
	// depend on Threads. Memory counts one such Rows.
	Ordered bool
}

// A Writer is a table that is being written. Its rows come from [Writer.Rows].
type Writer struct {
	layout   layout
	rowBytes int
	packers  chan *packer  // those that are idle; nil if rows are written as they are
	file     *outfile.File // nil for a stream
	parquet  *parquetFile  // nil for text

	// With behind set, a full buffer goes to a goroutine of its own, and last is
	// closed when the latest of them has been written.
	behind bool
	last   chan struct{}

	failure atomic.Pointer[error]
	written atomic.Int64

	mu     sync.Mutex
	out    io.Writer
	header []byte // held back, so that a run that fails early prints nothing
	rows   []*Rows

	finished bool
}

// Create starts a table at path, which appears only with Commit. The extension
// gives the format: see [Check]. The caller must call Abort, or Commit.
func Create(ctx context.Context, path string, columns []string, opts Options) (*Writer, error) {
	if err := Check(path); err != nil {
		return nil, err
	}
	file, err := outfile.Create(ctx, path)
	if err != nil {
		return nil, err
	}
	w := newWriter(file, layoutOf(path), columns, opts)
	w.file = file
	if w.parquet != nil {
		w.parquet.fs = settings.From(ctx).FS
		w.parquet.path = path
	}
	return w, nil
}

// New starts a tab-separated table on a stream, which it never closes. The
// caller must call Abort, or Commit.
func New(out io.Writer, columns []string, opts Options) *Writer {
	return newWriter(out, layoutOf(""), columns, opts)
}

func newWriter(out io.Writer, l layout, columns []string, opts Options) *Writer {
	threads := threadsOrAll(opts.Threads)
	w := &Writer{layout: l, out: out, rowBytes: rowBytes(threads), behind: opts.Ordered && threads > 1}
	if opts.Ordered {
		w.rowBytes = maxRowBytes
	}
	if l.parquet {
		l.codec = pageCodec(len(columns))
		w.parquet = newParquetFile(out, columns, &w.written)
	}
	if l.codec != nil || w.behind {
		w.packers = make(chan *packer, l.packers(threads))
		for range cap(w.packers) {
			w.packers <- &packer{codec: l.codec}
		}
	}
	if opts.Header && !l.parquet && len(columns) > 0 {
		for _, name := range columns {
			w.header = append(quoting.Append(w.header, []byte(name), l.separator), l.separator)
		}
		w.header[len(w.header)-1] = '\n'
	}
	return w
}

const (
	// Longer writes are no cheaper, and longer runs of numbers compress little better.
	maxRowBytes = 64 << 10
	minRowBytes = 16 << 10
	// Buffers shrink when those of all threads would take more than this.
	allRowBytes = 1 << 20
	// cellBytes is each Rows' work space for quoting ids.
	cellBytes = 8 << 10
)

func threadsOrAll(threads int) int {
	if threads <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return threads
}

func rowBytes(threads int) int { return max(minRowBytes, min(maxRowBytes, allRowBytes/threads)) }

// Memory returns the bytes that a table at path holds, or with an empty path one
// on a stream, for the caller to take off its budget.
func Memory(path string, threads int) int64 {
	threads = threadsOrAll(threads)
	l := layoutOf(path)
	bytes := int64(threads) * int64(rowBytes(threads)+cellBytes)
	if l.codec != nil {
		bytes += int64(l.packers(threads)) * l.codec.memory
	}
	if l.parquet {
		bytes += int64(l.packers(threads))*pageCodecBytes + parquetFileBytes
	}
	if threads > 1 {
		bytes += maxRowBytes // an ordered table fills one more than it is writing
	}
	return bytes
}

// Rows returns a new buffer of rows, for one goroutine. The rows of one buffer
// stay in order, and those of several are interleaved.
func (w *Writer) Rows() *Rows {
	r := &Rows{writer: w, typed: w.parquet != nil, separator: w.layout.separator, buf: make([]byte, 0, w.rowBytes)}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.rows = append(w.rows, r)
	return r
}

// Written returns the bytes written so far, after compression.
func (w *Writer) Written() int64 { return w.written.Load() }

func (w *Writer) err() error {
	if p := w.failure.Load(); p != nil {
		return *p
	}
	return nil
}

func (w *Writer) fail(err error) {
	if err != nil {
		first := err // so that only a failure allocates
		w.failure.CompareAndSwap(nil, &first)
	}
}

// send passes on buf[:n], which is whole rows, and returns a buffer that starts
// with the rest.
func (w *Writer) send(buf []byte, n int) []byte {
	switch {
	case w.err() != nil:
	case w.packers == nil:
		w.write(nil, buf[:n], nil)
	case w.behind:
		p := <-w.packers
		if cap(p.spare) != cap(buf) {
			p.spare = make([]byte, 0, cap(buf))
		}
		next := append(p.spare[:0], buf[n:]...)
		previous, done := w.last, make(chan struct{})
		p.spare = buf
		w.last = done
		go func() {
			w.write(p, buf[:n], previous)
			w.packers <- p
			close(done)
		}()
		return next
	default:
		p := <-w.packers
		w.write(p, buf[:n], nil)
		w.packers <- p
	}
	return append(buf[:0], buf[n:]...)
}

// write compresses rows, waits for its turn if it has one, and writes them.
func (w *Writer) write(p *packer, rows []byte, turn <-chan struct{}) {
	packed, err := p.pack(rows)
	w.fail(err)
	if turn != nil {
		<-turn
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.header != nil {
		// The header goes first, and needs the packer's buffer to do so.
		header, err := p.pack(w.header)
		w.header = nil
		w.fail(err)
		w.put(header)
		packed, err = p.pack(rows)
		w.fail(err)
	}
	w.put(packed)
}

func (w *Writer) put(p []byte) {
	if len(p) == 0 || w.err() != nil {
		return
	}
	if w.parquet != nil {
		w.fail(w.parquet.add(p))
		return
	}
	n, err := w.out.Write(p)
	w.written.Add(int64(n))
	w.fail(err)
}

func (w *Writer) wait() {
	if w.last != nil {
		<-w.last
	}
}

// Finish writes what all Rows still hold, none of which may be in use. It
// returns the file, for a caller that commits it together with others.
func (w *Writer) Finish() (*outfile.File, error) {
	for _, r := range w.rows {
		_ = r.Flush() // the writer keeps the error
	}
	w.wait()
	if w.parquet != nil {
		if w.err() == nil && !w.finished {
			w.fail(w.parquet.finish())
		}
	} else if w.Written() == 0 {
		w.send(nil, 0) // a header is still due, and an empty compressed file is not zero bytes
		w.wait()
	}
	w.rows = nil
	w.finished = true
	return w.file, w.err()
}

// Commit finishes the table and puts it in place.
func (w *Writer) Commit() error {
	defer w.Abort()
	file, err := w.Finish()
	if file == nil || err != nil {
		return err
	}
	return outfile.Commit([]*outfile.File{file})
}

// Abort drops all that has not been committed. No Rows may be in use. It may be
// called again, and after Commit.
func (w *Writer) Abort() {
	w.fail(errClosed)
	w.wait()
	if w.parquet != nil {
		w.parquet.close()
	}
	if w.file != nil {
		w.file.Abort()
	}
}
