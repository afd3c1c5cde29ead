package parquet

import (
	"errors"
	"fmt"
	"io"
	"math"

	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
	"github.com/dmgt-go/dmgt/internal/codec/thrift"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// slack after a page lets a decompressor copy whole words.
const slack = 64

// A page is what the header of one says.
type page struct {
	kind          int64
	at            int64 // of its bytes in the file
	stored, size  int64 // before and after decompression
	values        int64
	encoding      int64
	levelEncoding int64 // in v1
	repetitions   int64 // in v2, the bytes of the levels, which are not compressed
	definitions   int64
	codec         codec
	checked       bool
	checksum      uint32
}

func (p *page) usesDictionary() bool {
	return p.encoding == spec.EncodingDictionary || p.encoding == spec.EncodingOldDictionary
}

// pages walks the data pages of a chunk.
type pages struct {
	file       *File
	header     thrift.Reader
	column     *Column
	codec      codec
	next       int64
	left       int64 // values
	dictionary page  // the last that was passed
}

func (w *pages) start(f *File, column *Column, c chunk, rows int64) {
	w.file = f
	w.column = column
	w.codec = c.codec
	w.next = c.start
	w.left = rows
	w.dictionary = page{}
}

// nextPage returns the next page that has values, of which some must be left.
func (w *pages) nextPage() (page, error) {
	for {
		at := w.next
		p, err := w.readHeader()
		isData := p.kind == spec.PageV1 || p.kind == spec.PageV2
		switch {
		case errors.Is(err, thrift.ErrDamaged), err == nil && isData && p.values > 0 &&
			(p.values > w.left || p.usesDictionary() && w.dictionary.kind != spec.PageDictionary):
			return p, fmt.Errorf("byte %d: the header of a page of column %s is damaged", at, w.column.quoted())
		case err != nil:
			return p, err
		case p.kind == spec.PageDictionary:
			w.dictionary = p
		case isData && p.values > 0:
			w.left -= p.values
			return p, nil
		}
	}
}

func (w *pages) readHeader() (p page, err error) {
	t := &w.header
	t.Start(w.file.file, w.next, w.file.start, thrift.Struct)
	p.codec = w.codec
	for id := range t.Fields() {
		switch id {
		case spec.HeaderKind:
			p.kind = t.Count()
		case spec.HeaderSize:
			p.size = t.Count()
		case spec.HeaderStored:
			p.stored = t.Count()
		case spec.HeaderChecksum:
			p.checked = true
			p.checksum = uint32(t.Int())
		case spec.HeaderV1, spec.HeaderDictionary:
			for field := range t.Fields() {
				switch {
				case field == spec.V1Values:
					p.values = t.Count()
				case field == spec.V1Encoding:
					p.encoding = t.Count()
				case field == spec.V1DefinitionEncoding && id == spec.HeaderV1:
					p.levelEncoding = t.Count()
				}
			}
		case spec.HeaderV2:
			p.readV2(t)
		}
	}
	ratio, _, err := p.codec.limits()
	if err != nil {
		return p, err
	}
	p.at = t.Position()
	w.next = p.at + p.stored
	levels := p.repetitions + p.definitions
	t.Check(max(p.size, p.stored, p.values, p.repetitions, p.definitions) <= math.MaxInt32 && w.next <= w.file.start &&
		p.size <= ratio*p.stored && (p.codec != spec.CodecNone || p.size == p.stored) &&
		levels <= min(p.size, p.stored) && (levels == 0 || p.kind == spec.PageV2))
	if p.kind == spec.PageDictionary {
		entry := w.column.width
		if entry == 0 {
			entry = 4
		}
		t.Check(p.values*entry <= p.size && (p.encoding == spec.EncodingPlain || p.encoding == spec.EncodingOldDictionary))
	}
	return p, t.Err()
}

func (p *page) readV2(t *thrift.Reader) {
	for id := range t.Fields() {
		switch id {
		case spec.V2Values:
			p.values = t.Count()
		case spec.V2Encoding:
			p.encoding = t.Count()
		case spec.V2DefinitionBytes:
			p.definitions = t.Count()
		case spec.V2RepetitionBytes:
			p.repetitions = t.Count()
		case spec.V2Compressed:
			if !t.Bool() {
				p.codec = spec.CodecNone
			}
		}
	}
}

// dictionaryBytes returns the room for the dictionary at the start of a column's
// buffer: for strings where each starts, and then the page itself.
func (w *pages) dictionaryBytes() (starts, all int64) {
	if w.column.width == 0 {
		starts = 4 * w.dictionary.values
	}
	return starts, starts + w.dictionary.size + slack
}

// A Scan is the reading of two columns, with the sizes of buffers that suffice for
// any of their pages. A page that does not use the dictionary takes its place, because
// writers give up on a dictionary once it has grown to the size of a page.
type Scan struct {
	Groups int64

	file    *File
	columns [2]*Column
	buffers [2]int64
	stored  int64
	heaps   [spec.CodecLZ4 + 1]int64
}

// Scan checks the headers of all pages of two columns.
func (f *File) Scan(columns [2]*Column) (*Scan, error) {
	scan := &Scan{file: f, columns: columns}
	var w pages
	var covered int64
	for groups := f.Groups(columns); ; scan.Groups++ {
		g, err := groups.Next()
		if err == io.EOF {
			return scan, nil
		} else if err != nil {
			return nil, err
		}
		for i, c := range g.chunks {
			for w.start(f, columns[i], c, g.Rows); w.left > 0; {
				p, err := w.nextPage()
				if err != nil {
					return nil, err
				}
				need := p.size + slack
				scan.include(p)
				if p.usesDictionary() {
					_, dictionary := w.dictionaryBytes()
					need += dictionary
					scan.include(w.dictionary)
				}
				scan.buffers[i] = max(scan.buffers[i], need)
			}
			covered += w.next - c.start
			if covered > f.start {
				return nil, fmt.Errorf("%w: its columns overlap", thrift.ErrDamaged)
			}
		}
	}
}

func (s *Scan) include(page page) {
	if page.codec != spec.CodecNone {
		s.stored = max(s.stored, page.stored)
		_, s.heaps[page.codec], _ = page.codec.limits() // its header has passed
	}
}

// readerBytes covers the fields of two Readers, and their longest ids.
const readerBytes = 32 << 10

// Readers returns a reader of each column, both for the same goroutine. The
// caller checks a.Err.
func (s *Scan) Readers(a *job.Arena) (readers [2]*Reader) {
	a.Reserve(readerBytes + s.heaps[spec.CodecGzip] + s.heaps[spec.CodecZstd])
	u := &unpacker{stored: job.Make[byte](a, int(min(s.stored, math.MaxInt)))}
	for i := range readers {
		readers[i] = &Reader{Column: s.columns[i], file: s.file, side: i, unpacker: u, buf: job.Make[byte](a, int(min(s.buffers[i], math.MaxInt)))}
	}
	return readers
}
