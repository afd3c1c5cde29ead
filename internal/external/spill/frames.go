package spill

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
)

// Whatever is kept or sent in blocks of varying length is a row of frames:
//
//	frame           length:4  body
//	checked frame   length:4  checksum:4  body
//
// The length counts the bytes after it, and the checksum is the CRC-32C of the body. The
// cluster sends rows in frames, so their layout is part of its protocol.
const (
	FrameHeader   = 4
	CheckedHeader = FrameHeader + 4
)

// ErrFrame reports a frame that is cut short, too long, or does not match its checksum.
var ErrFrame = errors.New("a block is damaged")

// Checksum continues the CRC-32C sum, which starts at 0, over more bytes.
func Checksum(sum uint32, more []byte) uint32 { return crc32.Update(sum, castagnoli, more) }

// EndFrame fills in the header of a frame whose body is in place.
func EndFrame(frame []byte) { binary.LittleEndian.PutUint32(frame, uint32(len(frame)-FrameHeader)) }

// EndChecked is EndFrame for a checked frame.
func EndChecked(frame []byte) {
	binary.LittleEndian.PutUint32(frame[FrameHeader:], Checksum(0, frame[CheckedHeader:]))
	EndFrame(frame)
}

// A FrameReader reads one frame after another. Each length comes with the body before it,
// so a frame takes one read.
type FrameReader struct {
	fill    func([]byte) (int, error) // reads as Reader.Fill does
	length  [FrameHeader]byte         // of the next frame
	have    int                       // bytes in length
	started bool                      // the first length has been read
}

// ReadFrames returns a reader of the frames between two offsets of a file.
func ReadFrames(f io.ReaderAt, off, end int64) *FrameReader {
	return &FrameReader{fill: func(p []byte) (int, error) {
		n, err := f.ReadAt(p[:min(int64(len(p)), end-off)], off)
		off += int64(n)
		if err == io.EOF {
			err = nil
		}
		return n, err
	}}
}

// Next returns the body of the next frame, or nil at the end. It lies in buf, which must
// hold the whole frame.
func (r *FrameReader) Next(buf []byte) (body []byte, err error) {
	if !r.started {
		r.started = true
		r.have, err = r.fill(r.length[:])
	}
	if r.have == 0 || err != nil {
		return nil, err
	}
	n := int64(binary.LittleEndian.Uint32(r.length[:]))
	if r.have < FrameHeader || n+FrameHeader > int64(len(buf)) {
		return nil, ErrFrame
	}
	got, err := r.fill(buf[:n+FrameHeader])
	if err != nil {
		return nil, err
	}
	if int64(got) < n {
		return nil, ErrFrame
	}
	r.have = copy(r.length[:], buf[n:got])
	return buf[:n], nil
}

// NextChecked is Next for checked frames, whose bodies have at least the given length.
func (r *FrameReader) NextChecked(buf []byte, least int) ([]byte, error) {
	const sumBytes = CheckedHeader - FrameHeader
	b, err := r.Next(buf)
	if b == nil {
		return nil, err
	}
	if len(b) < sumBytes+least || binary.LittleEndian.Uint32(b) != Checksum(0, b[sumBytes:]) {
		return nil, ErrFrame
	}
	return b[sumBytes:], nil
}
