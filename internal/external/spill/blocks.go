package spill

import (
	"encoding/binary"

	"github.com/pierrec/lz4/v4"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// Records of varying length, under 64 KiB each, are kept in blocks, each of which is
// the body of a checked frame:
//
//	block    packed:1  records, in lz4 if packed
//	record   length:1 bytes   or   255 length:2 bytes
//
// A stream's own checksum is known only at its end, which is too late for
// lengths that are used as they are read. So each block has one as well.
const (
	blockHeader = CheckedHeader + 1
	longRecord  = 255

	// RecordSlack is how far a record from a BlockReader may be resliced past
	// its end, so that a short one can be loaded as whole words.
	RecordSlack = 16
	// BlockOverhead is how much larger than its longest record a block must be.
	BlockOverhead = blockHeader + 3 + RecordSlack

	// Writing to the page cache is faster than lz4, so a block is packed only if
	// that saves half of it, and is tried only if its records are long on average.
	packRecordBytes = 32
	// Each failure doubles the number of blocks that are not tried, up to this.
	maxPackPause = 256
)

// A Packer compresses the blocks of one goroutine: records where that pays, or words.
// Each has an owner who budgets for it, because a pool would keep one for every processor.
type Packer struct {
	lz4 *lz4.Compressor // made on first use
	buf []byte          // for a packed block of records, or a shuffled block of words

	pause int // how many blocks of records the last failure made it pass over
	skip  int // how many of those are still to come
}

// PackerBytes returns the memory that NewPacker takes.
func PackerBytes(blockBytes int) int64 {
	return job.Measure(func(a *job.Arena) { NewPacker(a, blockBytes) })
}

// NewPacker returns a packer for BlockWriters whose blocks have up to blockBytes.
func NewPacker(a *job.Arena, blockBytes int) *Packer { return newPacker(a, blockBytes/2) }

func newPacker(a *job.Arena, bufferBytes int) *Packer {
	a.Reserve(int64(raw.Size[lz4.Compressor]()))
	return &Packer{buf: job.Make[byte](a, bufferBytes)}
}

func (p *Packer) compressor() *lz4.Compressor {
	if p.lz4 == nil {
		p.lz4 = new(lz4.Compressor)
	}
	return p.lz4
}

// pack returns the block compressed, after room for its header, or nil.
func (p *Packer) pack(block []byte, records int) []byte {
	if p == nil || len(block) < records*packRecordBytes {
		return nil
	}
	if p.skip > 0 {
		p.skip--
		return nil
	}
	n, err := p.compressor().CompressBlock(block, p.buf[blockHeader:][:len(block)/2])
	if n == 0 || err != nil { // both mean that it did not fit
		p.pause = min(2*p.pause+1, maxPackPause)
		p.skip = p.pause
		return nil
	}
	p.pause /= 2
	return p.buf[:blockHeader+n]
}

// A BlockWriter appends records to a stream.
type BlockWriter struct {
	buf     []byte
	at      int
	records int
	stream  *Stream
	packer  *Packer
}

// NewBlockWriter returns a writer whose blocks are built in buf. With a nil
// packer it never compresses.
func NewBlockWriter(st *Stream, buf []byte, p *Packer) BlockWriter {
	return BlockWriter{buf: buf, at: blockHeader, stream: st, packer: p}
}

// Put adds a record.
func (w *BlockWriter) Put(record []byte) error {
	n := len(record)
	if w.at+n > len(w.buf)-(BlockOverhead-blockHeader) {
		if err := w.Flush(); err != nil {
			return err
		}
	}
	at := w.at + 1
	w.buf[at-1] = byte(min(n, longRecord))
	if n >= longRecord {
		binary.LittleEndian.PutUint16(w.buf[at:], uint16(n))
		at += 2
	}
	w.at = at + n
	w.records++
	copy(w.buf[at:at+n], record)
	return nil
}

// TryShort is a faster Put for a record that has RecordSlack after it. It
// reports false, and does nothing, if the record is long or the block full.
func (w *BlockWriter) TryShort(record []byte) bool {
	room := w.buf[w.at:]
	if len(record) > RecordSlack || len(room) <= 2*RecordSlack {
		return false
	}
	room[0] = byte(len(record))
	*(*[RecordSlack]byte)(room[1:]) = [RecordSlack]byte(record[:RecordSlack])
	w.at += 1 + len(record)
	w.records++
	return true
}

// Flush ends the block and appends it to the stream.
func (w *BlockWriter) Flush() error {
	if w.records == 0 {
		return nil
	}
	block := w.buf[:w.at]
	block[CheckedHeader] = 0
	if packed := w.packer.pack(block[blockHeader:], w.records); packed != nil {
		block = packed
		block[CheckedHeader] = 1
	}
	EndChecked(block)
	w.at, w.records = blockHeader, 0
	return w.stream.Append(block)
}

// A BlockReader reads what BlockWriters wrote.
type BlockReader struct {
	frames      FrameReader
	buf, packed []byte
}

// NewBlockReader returns a reader for blocks of up to blockBytes. It is ready
// after Reset.
func NewBlockReader(a *job.Arena, blockBytes int) *BlockReader {
	return &BlockReader{buf: job.Make[byte](a, blockBytes), packed: job.Make[byte](a, blockBytes/2)}
}

// Reset makes r read from another place.
func (r *BlockReader) Reset(from *Reader) { r.frames = FrameReader{fill: from.Fill} }

// Next returns the records of the next block, to be taken apart with CutRecord, or
// nil at the end. They are valid until the next call.
func (r *BlockReader) Next() (records []byte, err error) {
	block, err := r.frames.NextChecked(r.buf, 1)
	switch {
	case err == ErrFrame:
		return nil, job.ErrScratchChanged
	case block == nil:
		return nil, err
	case block[0] == 0:
		return block[1:], nil
	}
	n, err := lz4.UncompressBlock(r.packed[:copy(r.packed, block[1:])], r.buf)
	if err != nil {
		return nil, job.ErrScratchChanged
	}
	return r.buf[:n], nil
}

// CutRecord splits the first record off what Next returned.
func CutRecord(records []byte) (record, rest []byte) {
	start, n := 1, int(records[0])
	if n == longRecord {
		start, n = 3, int(binary.LittleEndian.Uint16(records[1:]))
	}
	return records[start : start+n], records[start+n:]
}
