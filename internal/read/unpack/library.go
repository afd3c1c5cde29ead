package unpack

import (
	"compress/bzip2"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
)

const (
	// deflateMemory covers the 32 KiB window and the Huffman tables.
	deflateMemory = 48 << 10
	// bzip2Memory is four bytes for each of the largest block, and the tables. The
	// first header does not settle it, because a later stream may have larger blocks.
	bzip2Memory = 4*900_000 + 128<<10
)

// gzip goes from one member to the next by itself, to allow padding, and never
// to take a cut header for the end.
func (d *Decoder) gzip() error {
	if err := d.reserveUpTo(deflateMemory); err != nil {
		return err
	}
	if d.gzipState == nil {
		d.gzipState = new(gzip.Reader)
	}
	for {
		if err := d.gzipState.Reset(d.in); err != nil {
			return err
		}
		d.gzipState.Multistream(false)
		if err := d.drain(d.gzipState); err != nil {
			return err
		}
		if _, more, err := d.skipZeros(); !more {
			return err
		}
	}
}

func (d *Decoder) deflate() error {
	if err := d.reserveUpTo(deflateMemory); err != nil {
		return err
	}
	return d.drain(flate.NewReader(d.in))
}

func (d *Decoder) bzip2() error {
	if err := d.reserveUpTo(bzip2Memory); err != nil {
		return err
	}
	return d.drain(bzip2.NewReader(d.in))
}
