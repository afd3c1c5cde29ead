// Package unpack decompresses streams within a job's budget, on a goroutine of
// its own. It takes no cut for the end, wherever a format lets one be told.
//
// Libraries decode gzip, bzip2 and zstd. Package lz4frame says why lz4 is ours. LZMA is
// decoded here because github.com/ulikunitz/xz/lzma cannot keep to a budget: it makes a
// dictionary on the heap for each block, and garbage for each match. On an edge list
// with xz's default dictionary of 8 MiB, a process that used it had 22 MiB resident
// where ours has 12, and took 1.5 times the CPU time.
package unpack

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A Method is a way to compress.
type Method struct {
	Name   string
	magics []string // ? stands for any byte
	decode func(*Decoder) error
}

// The methods. Deflate has no magic, and occurs only inside zip archives.
var (
	Gzip    = &Method{"gzip", []string{"\x1f\x8b"}, (*Decoder).gzip}
	Bzip2   = &Method{"bzip2", []string{"BZh?1AY&SY", "BZh?\x17\x72\x45\x38\x50\x90"}, (*Decoder).bzip2}
	XZ      = &Method{"xz", []string{xzMagic}, (*Decoder).xz}
	Zstd    = &Method{"zstd", []string{"\x28\xb5\x2f\xfd"}, (*Decoder).frames}
	LZ4     = &Method{"lz4", []string{"\x04\x22\x4d\x18", "\x02\x21\x4c\x18"}, (*Decoder).frames}
	Deflate = &Method{"deflate", nil, (*Decoder).deflate}

	skippable = &Method{"zstd or lz4", nil, (*Decoder).frames}
)

// Detect returns the method whose magic r starts with, or nil. It waits for no
// byte past the first that differs.
func Detect(r *bufio.Reader) *Method {
	if head, _ := r.Peek(1); len(head) == 1 && head[0]&^15 == skippableMagic&0xff && StartsWith(r, "?\x2a\x4d\x18") {
		return skippable
	}
	for _, m := range []*Method{Gzip, Bzip2, XZ, Zstd, LZ4} {
		for _, magic := range m.magics {
			if StartsWith(r, magic) {
				return m
			}
		}
	}
	return nil
}

// StartsWith reports whether r starts with magic, in which ? stands for any byte. It waits
// for no byte past the first that differs.
func StartsWith(r *bufio.Reader, magic string) bool {
	for i := range len(magic) {
		if head, _ := r.Peek(i + 1); len(head) <= i || head[i] != magic[i] && magic[i] != '?' {
			return false
		}
	}
	return true
}

// buffers is how many pieces of output a Decoder may be ahead of its reader.
const buffers = 4

var errStopped = errors.New("decompression was stopped")

// A Decoder reads streams of one method, one after another, and keeps its memory
// between them. A cut gives io.ErrUnexpectedEOF, and what is valid but beyond this
// package errors.ErrUnsupported. Errors of the input are passed on as they are.
type Decoder struct {
	Method *Method

	admit        func(n int64) error
	held         atomic.Int64
	fixed, sized *job.Arena // sized holds what a stream's header asks for
	sizedBytes   int64
	ring         []byte

	in         *bufio.Reader
	full, idle chan []byte
	stop, done chan struct{}
	err        error // set before full is closed
	panicked   *job.Panic

	piece, unread []byte // the reader's

	gzipState  *gzip.Reader
	zstdState  *zstd.Decoder
	zstdWindow int64 // the largest so far
	lz4Buffer  []byte
	xzState    *lzma2
}

// New returns a decoder that works up to ahead bytes ahead of its reader.
func New(j *job.Job, m *Method, ahead int) (*Decoder, error) {
	d := &Decoder{Method: m, fixed: j.Arena("decompressing"), sized: j.Arena("decompressing")}
	d.ring = job.Make[byte](d.fixed, ahead)
	d.held.Store(int64(ahead))
	return d, d.fixed.Err()
}

// Start begins to decompress in. Before the decoder takes n more bytes from the
// budget it asks admit, on its own goroutine. Stop must follow.
func (d *Decoder) Start(in *bufio.Reader, admit func(n int64) error) {
	d.in = in
	d.admit = admit
	d.err = nil
	d.piece = nil
	d.unread = nil
	d.full = make(chan []byte, buffers)
	d.idle = make(chan []byte, buffers)
	d.stop = make(chan struct{})
	d.done = make(chan struct{})
	for i, n := 0, len(d.ring)/buffers; i < buffers; i++ {
		d.idle <- d.ring[i*n : (i+1)*n : (i+1)*n]
	}
	go func() {
		defer func() {
			d.panicked = job.Caught(recover())
			close(d.full)
			close(d.done)
		}()
		d.err = errStopped // in case the input's Read ends the goroutine
		d.err = cmp.Or(cut(d.Method.decode(d)), io.EOF)
	}()
}

// Stop waits for the decoder's goroutine, so a read of its input must not block.
func (d *Decoder) Stop() {
	close(d.stop)
	<-d.done
}

// Free gives the memory back. Nothing may read from d any more.
func (d *Decoder) Free() {
	if d.zstdState != nil {
		d.zstdState.Close()
	}
	d.gzipState = nil
	d.zstdState = nil
	d.lz4Buffer = nil
	d.xzState = nil
	d.fixed.Free()
	d.sized.Free()
}

// Memory returns the bytes of the budget that d holds.
func (d *Decoder) Memory() int64 { return d.held.Load() }

func (d *Decoder) Read(p []byte) (int, error) {
	for len(d.unread) == 0 {
		if d.piece != nil {
			d.idle <- d.piece[:cap(d.piece)]
		}
		var more bool
		if d.piece, more = <-d.full; !more {
			if d.panicked != nil {
				d.panicked.Raise()
			}
			return 0, d.err
		}
		d.unread = d.piece
	}
	n := copy(p, d.unread)
	d.unread = d.unread[n:]
	return n, nil
}

// produce has fill write one piece of output.
func (d *Decoder) produce(fill func([]byte) (int, error)) error {
	select {
	case piece := <-d.idle:
		n, err := fill(piece)
		d.full <- piece[:n]
		return err
	case <-d.stop:
		return errStopped
	}
}

// drain outputs all of r.
func (d *Decoder) drain(r io.Reader) error {
	for {
		if err := d.produce(r.Read); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// emit outputs data.
func (d *Decoder) emit(data []byte) (err error) {
	for len(data) > 0 && err == nil {
		err = d.produce(func(piece []byte) (int, error) {
			n := copy(piece, data)
			data = data[n:]
			return n, nil
		})
	}
	return err
}

// make returns n bytes from a.
func (d *Decoder) make(a *job.Arena, n int) ([]byte, error) {
	if err := d.admit(int64(n)); err != nil {
		return nil, err
	}
	d.held.Add(int64(n))
	return job.Make[byte](a, n), a.Err()
}

// reserveUpTo raises the charge for what a library holds on the heap to n bytes.
func (d *Decoder) reserveUpTo(n int64) error {
	more := n - d.sizedBytes
	if more <= 0 {
		return nil
	}
	if err := d.admit(more); err != nil {
		return err
	}
	d.sized.Reserve(more)
	d.held.Add(more)
	d.sizedBytes = n
	return d.sized.Err()
}

// skipZeros skips the padding that tape and block tools add, and reports how
// long it was and whether anything follows.
func (d *Decoder) skipZeros() (n int64, more bool, err error) {
	for ; ; n++ {
		switch b, err := d.in.ReadByte(); {
		case err == io.EOF:
			return n, false, nil
		case err != nil:
			return n, false, err
		case b != 0:
			return n, true, d.in.UnreadByte()
		}
	}
}

// take returns the next few bytes, which last until the next read.
func (d *Decoder) take(n int) ([]byte, error) {
	b, err := d.in.Peek(n)
	if err != nil {
		return nil, cut(err)
	}
	_, _ = d.in.Discard(n) // cannot fail, as the bytes are buffered
	return b, nil
}

// cut is for a place where the input must not end.
func cut(err error) error {
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}
