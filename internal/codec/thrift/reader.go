package thrift

import (
	"errors"
	"io"
	"iter"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// The limits on what a Reader follows and keeps.
const (
	MaxNesting     = 64
	MaxStringBytes = 4 << 10
)

// ErrDamaged reports bytes that are no Thrift, or not the values that were expected.
var ErrDamaged = errors.New("the Parquet metadata is damaged")

// A Reader reads values from a range of a file, and holds little of it, so that a
// footer may be of any size. After a failure it gives zeros, and Err the cause.
type Reader struct {
	file     io.ReaderAt
	off, end int64  // the part of the range that follows window
	window   []byte // bytes in buf that have not been used
	buf      [1 << 10]byte
	unread   Type // of the value that comes next, or 0
	err      error
}

// Start moves to a value of the given type, which lies in file from off on and
// before end. It does not clear a failure.
func (t *Reader) Start(file io.ReaderAt, off, end int64, kind Type) {
	t.file = file
	t.off = off
	t.end = end
	t.window = nil
	t.unread = kind
}

// Err returns the first failure.
func (t *Reader) Err() error { return t.err }

// Fail stops the reader with err, unless it has failed already.
func (t *Reader) Fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

// Position returns the offset in the file of what comes next.
func (t *Reader) Position() int64 { return t.off - int64(len(t.window)) }

// Check fails with ErrDamaged unless ok, and reports whether all is still well.
func (t *Reader) Check(ok bool) bool {
	if !ok {
		t.Fail(ErrDamaged)
	}
	return t.err == nil
}

func (t *Reader) byte() byte {
	if len(t.window) == 0 {
		if !t.Check(t.off < t.end) {
			return 0
		}
		window := t.buf[:min(int64(len(t.buf)), t.end-t.off)]
		if t.err = vfs.Fill(t.file, window, t.off); t.err != nil {
			return 0
		}
		t.window = window
		t.off += int64(len(window))
	}
	b := t.window[0]
	t.window = t.window[1:]
	return b
}

func (t *Reader) uvarint() (x uint64) {
	for shift := 0; t.Check(shift < 64); shift += 7 {
		b := t.byte()
		x |= uint64(b&0x7f) << shift
		if b < 0x80 {
			return x
		}
	}
	return 0
}

// Unzigzag returns the integer that x stands for in the order 0, -1, 1, -2 and so on.
func Unzigzag(x uint64) int64 { return int64(x>>1) ^ -int64(x&1) }

// length reads a count of things that take at least a byte each.
func (t *Reader) length() int64 {
	if n := t.uvarint(); t.Check(n <= uint64(t.end-t.Position())) {
		return int64(n)
	}
	return 0
}

// take claims the next value, which must have a type from low to high.
func (t *Reader) take(low, high Type) bool {
	kind := t.unread
	t.unread = 0
	return t.Check(low <= kind && kind <= high)
}

// Int reads an integer of 16 bits or more.
func (t *Reader) Int() int64 {
	if !t.take(I16, I64) {
		return 0
	}
	return Unzigzag(t.uvarint())
}

// Count reads an integer that cannot be negative.
func (t *Reader) Count() int64 {
	if n := t.Int(); t.Check(n >= 0) {
		return n
	}
	return 0
}

// Bool reads a boolean field.
func (t *Reader) Bool() bool {
	value := t.unread == True
	return t.take(True, False) && value
}

// Text reads a string, and keeps the first MaxStringBytes of it.
func (t *Reader) Text() string {
	if !t.take(Binary, Binary) {
		return ""
	}
	n := t.length()
	text := make([]byte, min(n, MaxStringBytes))
	for i := range text {
		text[i] = t.byte()
	}
	t.discard(n - int64(len(text)))
	return string(text)
}

func (t *Reader) discard(n int64) {
	if n <= int64(len(t.window)) {
		t.window = t.window[n:]
	} else if t.Check(n <= t.end-t.Position()) {
		t.off = t.Position() + n
		t.window = nil
	}
}

// field starts the field of a struct that follows the one numbered id.
func (t *Reader) field(id int) (next int, ok bool) {
	b := t.byte()
	t.unread = Type(b & 15)
	if b == 0 || !t.Check(t.unread != 0) {
		return 0, false
	}
	if b>>4 == 0 {
		return int(int16(Unzigzag(t.uvarint()))), true
	}
	return id + int(b>>4), true
}

// Fields yields the ids of a struct's fields, and skips the values left unread.
func (t *Reader) Fields() iter.Seq[int] {
	return func(yield func(int) bool) {
		if !t.take(Struct, Struct) {
			return
		}
		for id, ok := t.field(0); ok && yield(id); id, ok = t.field(id) {
			t.skip(0)
		}
	}
}

// List starts a list, and returns its length and the type of its items.
func (t *Reader) List() (n int64, kind Type) {
	if !t.take(List, Set) {
		return 0, 0
	}
	b := t.byte()
	if n = int64(b >> 4); n == longList {
		n = t.length()
	}
	return n, Type(b & 15)
}

// Item starts an item of a list or a map, where a bool takes a byte.
func (t *Reader) Item(kind Type) bool {
	t.unread = max(kind, Byte)
	return t.Check(kind != 0)
}

// Skip passes over the next value, unless it has been read.
func (t *Reader) Skip() { t.skip(0) }

func (t *Reader) skip(depth int) {
	kind := t.unread
	if !t.Check(depth < MaxNesting && kind <= UUID) {
		return
	}
	switch kind {
	case Byte:
		t.byte()
	case I16, I32, I64:
		t.uvarint()
	case Double:
		t.discard(8)
	case UUID:
		t.discard(16)
	case Binary:
		t.discard(t.length())
	case List, Set:
		for n, kind := t.List(); n > 0 && t.Item(kind); n-- {
			t.skip(depth + 1)
		}
	case Map:
		t.skipMap(depth)
	case Struct:
		for id, ok := t.field(0); ok; id, ok = t.field(id) {
			t.skip(depth + 1)
		}
	}
	t.unread = 0
}

// skipMap passes over a map: its length, a byte with the types of its keys and its
// values unless it is empty, and its entries.
func (t *Reader) skipMap(depth int) {
	n := t.length()
	if n == 0 {
		return
	}
	kinds := Type(t.byte())
	for ; n > 0 && t.Item(kinds>>4); n-- {
		t.skip(depth + 1)
		if t.Item(kinds & 15) {
			t.skip(depth + 1)
		}
	}
}
