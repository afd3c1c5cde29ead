package parquet

import (
	"errors"
	"io"
	"iter"
)

// The types of Thrift's compact protocol.
const (
	tTrue = 1 + iota
	tFalse
	tByte
	tI16
	tI32
	tI64
	tDouble
	tBinary
	tList
	tSet
	tMap
	tStruct
	tUUID
)

const (
	maxNesting   = 64
	maxNameBytes = 4 << 10
)

var errMetadata = errors.New("the Parquet metadata is damaged")

// A thrift reads the compact protocol from a range of a file, and holds none of
// it, so that a footer may be of any size. After a failure it gives zeros.
type thrift struct {
	file     io.ReaderAt
	off, end int64 // of what follows window
	window   []byte
	buf      [1 << 10]byte
	unread   byte // the type of the value that comes next, or 0
	err      error
}

func (t *thrift) seek(off, end int64) {
	t.off = off
	t.end = end
	t.window = nil
}

func (t *thrift) position() int64 { return t.off - int64(len(t.window)) }

func (t *thrift) check(ok bool) bool {
	if !ok && t.err == nil {
		t.err = errMetadata
	}
	return t.err == nil
}

func (t *thrift) byte() byte {
	if len(t.window) == 0 {
		if !t.check(t.off < t.end) {
			return 0
		}
		window := t.buf[:min(int64(len(t.buf)), t.end-t.off)]
		if t.err = fill(t.file, window, t.off); t.err != nil {
			return 0
		}
		t.window, t.off = window, t.off+int64(len(window))
	}
	b := t.window[0]
	t.window = t.window[1:]
	return b
}

func fill(file io.ReaderAt, p []byte, off int64) error {
	if len(p) == 0 {
		return nil
	}
	if n, err := file.ReadAt(p, off); n < len(p) {
		return err
	}
	return nil
}

func (t *thrift) uvarint() (x uint64) {
	for shift := 0; t.check(shift < 64); shift += 7 {
		b := t.byte()
		x |= uint64(b&0x7f) << shift
		if b < 0x80 {
			return x
		}
	}
	return 0
}

func unzigzag(x uint64) int64 { return int64(x>>1) ^ -int64(x&1) }

// length reads a count of things that take at least a byte each.
func (t *thrift) length() int64 {
	if n := t.uvarint(); t.check(n <= uint64(t.end-t.position())) {
		return int64(n)
	}
	return 0
}

// take claims the next value, which must have a type from low to high.
func (t *thrift) take(low, high byte) bool {
	kind := t.unread
	t.unread = 0
	return t.check(low <= kind && kind <= high)
}

func (t *thrift) int() int64 {
	if !t.take(tI16, tI64) {
		return 0
	}
	return unzigzag(t.uvarint())
}

// count reads an integer that cannot be negative.
func (t *thrift) count() int64 {
	if n := t.int(); t.check(n >= 0) {
		return n
	}
	return 0
}

func (t *thrift) bool() bool {
	value := t.unread == tTrue
	return t.take(tTrue, tFalse) && value
}

// name reads a string, and keeps the first maxNameBytes of it.
func (t *thrift) name() string {
	if !t.take(tBinary, tBinary) {
		return ""
	}
	n := t.length()
	text := make([]byte, min(n, maxNameBytes))
	for i := range text {
		text[i] = t.byte()
	}
	t.discard(n - int64(len(text)))
	return string(text)
}

func (t *thrift) discard(n int64) {
	if n <= int64(len(t.window)) {
		t.window = t.window[n:]
	} else if t.check(n <= t.end-t.position()) {
		t.seek(t.position()+n, t.end)
	}
}

// field starts the field of a struct that follows the one numbered id.
func (t *thrift) field(id int) (next int, ok bool) {
	b := t.byte()
	if t.unread = b & 15; b == 0 || !t.check(t.unread != 0) {
		return 0, false
	}
	if b>>4 == 0 {
		return int(int16(unzigzag(t.uvarint()))), true
	}
	return id + int(b>>4), true
}

// fields yields the ids of a struct's fields, and skips the values left unread.
func (t *thrift) fields() iter.Seq[int] {
	return func(yield func(int) bool) {
		if !t.take(tStruct, tStruct) {
			return
		}
		for id, ok := t.field(0); ok && yield(id); id, ok = t.field(id) {
			t.skip(0)
		}
	}
}

// list starts a list, and returns its length and the type of its items.
func (t *thrift) list() (n int64, kind byte) {
	if !t.take(tList, tSet) {
		return 0, 0
	}
	b := t.byte()
	if n = int64(b >> 4); n == 15 {
		n = t.length()
	}
	return n, b & 15
}

// item starts an item of a list or a map, where a bool takes a byte.
func (t *thrift) item(kind byte) bool {
	t.unread = max(kind, tByte)
	return t.check(kind != 0)
}

// skip passes over the next value, unless it has been read.
func (t *thrift) skip(depth int) {
	kind := t.unread
	if !t.check(depth < maxNesting && kind <= tUUID) {
		return
	}
	switch kind {
	case tByte:
		t.byte()
	case tI16, tI32, tI64:
		t.uvarint()
	case tDouble:
		t.discard(8)
	case tUUID:
		t.discard(16)
	case tBinary:
		t.discard(t.length())
	case tList, tSet:
		for n, kind := t.list(); n > 0 && t.item(kind); n-- {
			t.skip(depth + 1)
		}
	case tMap:
		if n := 2 * t.length(); n > 0 {
			for kinds := t.byte(); n > 0 && t.item(kinds>>4); n, kinds = n-1, kinds<<4|kinds>>4 {
				t.skip(depth + 1)
			}
		}
	case tStruct:
		for id, ok := t.field(0); ok; id, ok = t.field(id) {
			t.skip(depth + 1)
		}
	}
	t.unread = 0
}
