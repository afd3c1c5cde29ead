package parquet

import (
	"errors"
	"fmt"
	"hash/crc32"

	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

var errChanged = errors.New("the file changed while it was being read")

// A Reader reads one column of a row group, a page at a time.
type Reader struct {
	*Column
	file     *File
	side     int
	unpacker *unpacker
	buf      []byte
	pages    pages
	row      int64 // of the next value, from 0

	dictionaryAt int64 // in the file, of the dictionary that buf holds, or 0
	dictionary   []byte
	entries      uint64
	starts       []uint32

	page     page
	done     int64 // of its values
	values   cursor
	indices  runs
	deltas   deltas // the numbers, or the lengths of strings
	prefixes deltas // what each string shares with the one before
	previous []byte
	printer  printer
}

// Start moves to the first row of a group.
func (r *Reader) Start(g Group) {
	r.pages.start(r.file, r.Column, g.chunks[r.side], g.Rows)
	r.row = g.First
	r.page = page{}
	r.done = 0
}

// Ready returns how many values may be read before it is called again: at least
// one. The group must have a row left.
func (r *Reader) Ready() (n int64, err error) {
	if r.done == r.page.values {
		if r.page, err = r.pages.nextPage(); err == nil {
			r.done = 0
			err = r.load()
		}
	}
	return r.page.values - r.done, err
}

// errorf returns an error about the value that is ahead of the next by some rows.
func (r *Reader) errorf(ahead int, format string, args ...any) error {
	return fmt.Errorf("row %d: column %s %s", r.row+int64(ahead)+1, r.quoted(), fmt.Sprintf(format, args...))
}

func (r *Reader) damaged(p page, how string) error {
	return fmt.Errorf("byte %d: a page of column %s is damaged: %s", p.at, r.quoted(), how)
}

func (r *Reader) undecodable() error { return r.damaged(r.page, "its values cannot be decoded") }

// fetch puts a page into buf from the given offset on.
func (r *Reader) fetch(p page, at int64) ([]byte, error) {
	if at+p.size+slack > int64(len(r.buf)) || p.codec != spec.CodecNone && p.stored > int64(len(r.unpacker.stored)) {
		return nil, errChanged
	}
	data := r.buf[at : at+p.size : at+p.size+slack]
	stored := data
	if p.codec != spec.CodecNone {
		stored = r.unpacker.stored[:p.stored]
	}
	if err := vfs.Fill(r.file.file, stored, p.at); err != nil {
		return nil, err
	}
	if p.checked && crc32.ChecksumIEEE(stored) != p.checksum {
		return nil, r.damaged(p, "its checksum is wrong")
	}
	if p.codec != spec.CodecNone {
		levels := copy(data, stored[:p.repetitions+p.definitions])
		if !r.unpacker.unpack(p.codec, data[levels:], stored[levels:]) {
			return nil, r.damaged(p, "it does not decompress")
		}
	}
	return data, nil
}

// loadDictionary returns where in buf the room after it starts.
func (r *Reader) loadDictionary() (end int64, err error) {
	p := r.pages.dictionary
	starts, end := r.pages.dictionaryBytes()
	if r.dictionaryAt == p.at {
		return end, nil
	}
	if r.dictionary, err = r.fetch(p, starts); err != nil {
		return 0, err
	}
	r.starts = raw.Cast[uint32](r.buf[:starts])
	c := cursor{data: r.dictionary}
	for i := range r.starts {
		r.starts[i] = uint32(len(r.dictionary) - len(c.data))
		c.sized()
	}
	if c.bad {
		return 0, r.damaged(p, "its dictionary is cut short")
	}
	r.dictionaryAt = p.at
	r.entries = uint64(p.values)
	return end, nil
}

func (r *Reader) load() (err error) {
	var at int64
	if !r.page.usesDictionary() {
		r.dictionaryAt = 0
	} else if at, err = r.loadDictionary(); err != nil {
		return err
	}
	data, err := r.fetch(r.page, at)
	if err != nil {
		return err
	}
	r.values = cursor{data: data}
	if err := r.checkLevels(); err != nil {
		return err
	}
	return r.startValues()
}

// checkLevels takes the levels off the page. No id may be null, so they are of no
// use afterwards.
func (r *Reader) checkLevels() error {
	p, n := &r.page, uint64(r.page.values)
	levels := runs{width: r.levelBits()}
	r.values.take(uint64(p.repetitions))
	levels.data = r.values.take(uint64(p.definitions))
	switch {
	case r.level == 0:
		return nil
	case p.kind == spec.PageV2:
	case p.levelEncoding == spec.EncodingRuns:
		levels.data = r.values.sized()
	case p.levelEncoding == spec.EncodingOldBits:
		return fmt.Errorf("column %s has the obsolete BIT_PACKED levels; save the file again with a current writer", r.quoted())
	}
	present := levels.leading(n, r.level)
	switch {
	case levels.bad:
		return r.undecodable()
	case present < n:
		return r.errorf(int(present), "is null, but an edge needs both ends; drop such rows, or name other columns with --columns A,B")
	}
	return nil
}

func (r *Reader) startValues() error {
	p, n := &r.page, uint64(r.page.values)
	switch e := p.encoding; {
	case e == spec.EncodingPlain, e == spec.EncodingSplit && r.width > 0:
		size := uint64(r.width) * n
		r.values.bad = r.values.bad || size > uint64(len(r.values.data)) || e == spec.EncodingSplit && size != uint64(len(r.values.data))
	case p.usesDictionary():
		width := uint(word(r.values.take(1)))
		r.indices = runs{cursor: r.values, width: width}
		r.values.bad = r.values.bad || width > 32
	case e == spec.EncodingDelta && (r.physical == spec.TypeInt32 || r.physical == spec.TypeInt64):
		r.deltas = newDeltas(r.values.data, n)
	case e == spec.EncodingDeltaBytes && !r.Numeric():
		r.prefixes = newDeltas(r.values.data, n)
		r.previous = r.previous[:0]
		r.values = r.prefixes.rest()
		fallthrough
	case e == spec.EncodingDeltaLength && !r.Numeric():
		if !r.values.bad {
			r.deltas = newDeltas(r.values.data, n)
			r.values = r.deltas.rest()
		}
	default:
		return fmt.Errorf("byte %d: cannot read encoding %d in column %s; save the file with the default encodings", p.at, e, r.quoted())
	}
	if r.values.bad {
		return r.undecodable()
	}
	return nil
}

func (r *Reader) advance(n int) {
	r.done += int64(n)
	r.row += int64(n)
}

// Numbers fills dst with the next values of a numeric column, as integers.
func (r *Reader) Numbers(dst []uint64) error {
	width := uint64(r.width)
	switch r.page.encoding {
	case spec.EncodingPlain:
		data := r.values.take(width * uint64(len(dst)))
		for i := range dst {
			dst[i] = word(data[uint64(i)*width:][:width])
		}
	case spec.EncodingSplit:
		clear(dst)
		for b := range r.width {
			for i, x := range r.values.data[b*r.page.values+r.done:][:len(dst)] {
				dst[i] |= uint64(x) << (8 * b)
			}
		}
	case spec.EncodingDelta:
		if !r.deltas.read(dst) {
			return r.undecodable()
		}
	default:
		if !r.indices.read(dst) {
			return r.undecodable()
		}
		for i, index := range dst {
			if index >= r.entries {
				return r.undecodable()
			}
			dst[i] = word(r.dictionary[index*width:][:width])
		}
	}
	err := r.toIntegers(dst)
	r.advance(len(dst))
	return err
}

// Text returns the next value of a column that is not numeric, in its printed
// form. It is valid until the next call.
func (r *Reader) Text() ([]byte, error) {
	value, err := r.bytes()
	if err != nil {
		return nil, err
	}
	if r.values.bad || r.width > 0 && int64(len(value)) != r.width {
		return nil, r.undecodable()
	}
	value, err = r.print(value)
	r.advance(1)
	return value, err
}

func (r *Reader) bytes() ([]byte, error) {
	var length, shared, index [1]uint64
	switch r.page.encoding {
	case spec.EncodingPlain:
		if r.width > 0 {
			return r.values.take(uint64(r.width)), nil
		}
		return r.values.sized(), nil
	case spec.EncodingSplit:
		r.previous = r.previous[:0]
		for b := range r.width {
			r.previous = append(r.previous, r.values.data[b*r.page.values+r.done])
		}
		return r.previous, nil
	case spec.EncodingDeltaLength:
		if r.deltas.read(length[:]) {
			return r.values.take(uint64(uint32(length[0]))), nil
		}
	case spec.EncodingDeltaBytes:
		if r.deltas.read(length[:]) && r.prefixes.read(shared[:]) && uint32(shared[0]) <= uint32(len(r.previous)) {
			prefix, suffix := r.previous[:uint32(shared[0])], r.values.take(uint64(uint32(length[0])))
			if len(prefix)+len(suffix) > feed.MaxIDBytes {
				return nil, r.errorf(0, "has an id that is longer than %d bytes", feed.MaxIDBytes)
			}
			r.previous = append(prefix, suffix...)
			return r.previous, nil
		}
	default:
		if !r.indices.read(index[:]) || index[0] >= r.entries {
			break
		}
		if width := uint64(r.width); width > 0 {
			return r.dictionary[index[0]*width:][:width], nil
		}
		entry := cursor{data: r.dictionary[r.starts[index[0]]:]}
		return entry.sized(), nil
	}
	return nil, r.undecodable()
}
