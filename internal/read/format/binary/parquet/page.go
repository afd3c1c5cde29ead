package parquet

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// The kinds of page.
const (
	pageV1         = 0
	pageDictionary = 2
	pageV2         = 3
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
	return p.encoding == encodingDictionary || p.encoding == encodingOldDictionary
}

// pages walks the data pages of a chunk.
type pages struct {
	thrift
	column     *Column
	codec      codec
	next       int64
	left       int64 // values
	dictionary page  // the last that was passed
}

func (w *pages) start(f *File, column *Column, c chunk, rows int64) {
	w.file = f.file
	w.end = f.start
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
		isData := p.kind == pageV1 || p.kind == pageV2
		switch {
		case errors.Is(err, errMetadata), err == nil && isData && p.values > 0 &&
			(p.values > w.left || p.usesDictionary() && w.dictionary.kind != pageDictionary):
			return p, fmt.Errorf("byte %d: the header of a page of column %s is damaged", at, w.column.quoted())
		case err != nil:
			return p, err
		case p.kind == pageDictionary:
			w.dictionary = p
		case isData && p.values > 0:
			w.left -= p.values
			return p, nil
		}
	}
}

func (w *pages) readHeader() (p page, err error) {
	t := &w.thrift
	t.seek(w.next, t.end)
	t.unread, p.codec = tStruct, w.codec
	for id := range t.fields() {
		switch id {
		case 1:
			p.kind = t.count()
		case 2:
			p.size = t.count()
		case 3:
			p.stored = t.count()
		case 4:
			p.checked, p.checksum = true, uint32(t.int())
		case 5, 7: // of v1, and of a dictionary
			for field := range t.fields() {
				switch {
				case field == 1:
					p.values = t.count()
				case field == 2:
					p.encoding = t.count()
				case field == 3 && id == 5:
					p.levelEncoding = t.count()
				}
			}
		case 8:
			p.readV2(t)
		}
	}
	ratio, _, err := p.codec.limits()
	if err != nil {
		return p, err
	}
	p.at = t.position()
	w.next = p.at + p.stored
	levels := p.repetitions + p.definitions
	t.check(max(p.size, p.stored, p.values, p.repetitions, p.definitions) <= math.MaxInt32 && w.next <= t.end &&
		p.size <= ratio*p.stored && (p.codec != codecNone || p.size == p.stored) &&
		levels <= min(p.size, p.stored) && (levels == 0 || p.kind == pageV2))
	if p.kind == pageDictionary {
		entry := w.column.width
		if entry == 0 {
			entry = 4
		}
		t.check(p.values*entry <= p.size && (p.encoding == encodingPlain || p.encoding == encodingOldDictionary))
	}
	return p, t.err
}

func (p *page) readV2(t *thrift) {
	for id := range t.fields() {
		switch id {
		case 1:
			p.values = t.count()
		case 4:
			p.encoding = t.count()
		case 5:
			p.definitions = t.count()
		case 6:
			p.repetitions = t.count()
		case 7:
			if !t.bool() {
				p.codec = codecNone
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

// A Plan is the buffers that suffice for any page of two columns. A page that
// does not use the dictionary takes its place, because writers give up on a
// dictionary once it has grown to the size of a page.
type Plan struct {
	Groups int64

	file    *File
	columns [2]*Column
	buffers [2]int64
	stored  int64
	heaps   [codecLZ4 + 1]int64
}

// Plan checks the headers of all pages of two columns.
func (f *File) Plan(columns [2]*Column) (*Plan, error) {
	plan := &Plan{file: f, columns: columns}
	var w pages
	var covered int64
	for groups := f.Groups(columns); ; plan.Groups++ {
		g, err := groups.Next()
		if err == io.EOF {
			return plan, nil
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
				plan.include(p)
				if p.usesDictionary() {
					_, dictionary := w.dictionaryBytes()
					need += dictionary
					plan.include(w.dictionary)
				}
				plan.buffers[i] = max(plan.buffers[i], need)
			}
			covered += w.next - c.start
			if covered > f.start {
				return nil, fmt.Errorf("%w: its columns overlap", errMetadata)
			}
		}
	}
}

func (p *Plan) include(page page) {
	if page.codec != codecNone {
		p.stored = max(p.stored, page.stored)
		_, p.heaps[page.codec], _ = page.codec.limits() // its header has passed
	}
}

// readerBytes covers the fields of two Readers, and their longest ids.
const readerBytes = 32 << 10

func (p *Plan) heap() int64 { return readerBytes + p.heaps[codecGzip] + p.heaps[codecZstd] }

// Memory returns the bytes that one call of Readers takes.
func (p *Plan) Memory() int64 { return p.buffers[0] + p.buffers[1] + p.stored + p.heap() }

// Readers returns a reader of each column, both for the same goroutine. The
// caller checks a.Err.
func (p *Plan) Readers(a *job.Arena) (readers [2]*Reader) {
	a.Reserve(p.heap())
	u := &unpacker{stored: job.Make[byte](a, int(min(p.stored, math.MaxInt)))}
	for i := range readers {
		readers[i] = &Reader{Column: p.columns[i], file: p.file, side: i, unpacker: u, buf: job.Make[byte](a, int(min(p.buffers[i], math.MaxInt)))}
	}
	return readers
}
