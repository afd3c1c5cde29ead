package wire

import (
	"cmp"
	"context"
	"io"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A task's output is rows of three words, which reach the master before its result does.
// They travel, and wait in a spool, as packed blocks in the frames of package spill. One
// checksum covers all of an attempt's frames, because no row counts unless all are there.

// RowBytes is the size of a row.
const RowBytes = 12

// AppendRows appends a block of rows to dst.
func AppendRows(dst []byte, p *spill.Packer, rows [][3]uint32) []byte {
	at := len(dst)
	dst = p.PackWords(append(dst, make([]byte, spill.FrameHeader)...), raw.Bytes(rows), RowBytes/4)
	spill.EndFrame(dst[at:])
	return dst
}

// A RowReader reads what AppendRows wrote.
type RowReader struct {
	packer        *spill.Packer
	packed, block []byte
}

// NewRowReader returns a reader with buffers from a.
func NewRowReader(a *job.Arena) *RowReader {
	return &RowReader{
		packer: replica.NewPacker(a),
		packed: job.Make[byte](a, replica.PackedBytes),
		block:  job.Make[byte](a, replica.BlockBytes),
	}
}

// Next returns the next block of rows, which is valid until the next call, or io.EOF.
func (r *RowReader) Next(from *spill.FrameReader) ([][3]uint32, error) {
	packed, err := from.Next(r.packed)
	if packed == nil {
		return nil, cmp.Or(err, io.EOF)
	}
	block, err := r.packer.UnpackWords(r.block, packed)
	return raw.Cast[[3]uint32](block), err
}

// Checksum returns the length and the checksum of all that from holds.
func (r *RowReader) Checksum(ctx context.Context, from io.Reader) (length int64, sum uint32, err error) {
	for err == nil {
		if ctx.Err() != nil {
			return 0, 0, context.Cause(ctx)
		}
		var n int
		n, err = from.Read(r.block)
		length += int64(n)
		sum = spill.Checksum(sum, r.block[:n])
	}
	if err == io.EOF {
		err = nil
	}
	return length, sum, err
}
