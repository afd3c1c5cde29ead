package unpack

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"hash/crc64"
	"io"
	"slices"
)

const xzMagic = "\xfd7zXZ\x00"

var errXZ = errors.New("a header or the index is invalid")

// xz reads streams, each of which is a header, blocks, an index of them and a footer.
func (d *Decoder) xz() error {
	for {
		if err := d.xzStream(); err != nil {
			return err
		}
		padding, more, err := d.skipZeros()
		if err == nil && padding%4 != 0 {
			err = io.ErrUnexpectedEOF
		}
		if err != nil || !more {
			return err
		}
	}
}

// A blockList sums up the sizes of blocks, to compare them with the index.
type blockList struct{ count, digest uint64 }

func (l *blockList) add(stored, size uint64) {
	const odd = 0x9e3779b97f4a7c15
	l.count++
	l.digest = (l.digest*odd+stored)*odd + size
}

func (d *Decoder) xzStream() error {
	head, err := d.take(12)
	switch {
	case err != nil:
		return err
	case string(head[:6]) != xzMagic:
		return errTrailing
	case !endsInCRC(head[6:]):
		return errXZ
	}
	flags := [2]byte(head[6:])
	var check hash.Hash
	switch flags {
	case [2]byte{0, 0}:
	case [2]byte{0, 1}:
		check = crc32.NewIEEE()
	case [2]byte{0, 4}:
		check = crc64.New(crc64.MakeTable(crc64.ECMA))
	case [2]byte{0, 10}:
		check = sha256.New()
	default:
		return fmt.Errorf("its kind of checksum is unknown: %w", errors.ErrUnsupported)
	}
	var blocks blockList
	for {
		if head, err = d.in.Peek(1); err != nil {
			return err
		}
		if head[0] == 0 {
			break
		}
		if err := d.xzBlock(4*(int(head[0])+1), check, &blocks); err != nil {
			return err
		}
	}
	indexBytes, err := d.xzIndex(blocks)
	if err != nil {
		return err
	}
	foot, err := d.take(12)
	if err != nil {
		return err
	}
	if binary.LittleEndian.Uint32(foot) != crc32.ChecksumIEEE(foot[4:10]) || [2]byte(foot[8:]) != flags ||
		4*(int64(binary.LittleEndian.Uint32(foot[4:]))+1) != indexBytes || string(foot[10:]) != "YZ" {
		return errXZ
	}
	return nil
}

func endsInCRC(b []byte) bool {
	n := len(b) - 4
	return crc32.ChecksumIEEE(b[:n]) == binary.LittleEndian.Uint32(b[n:])
}

func (d *Decoder) xzBlock(headBytes int, check hash.Hash, blocks *blockList) error {
	const hasStored, hasSize, lzma2Filter = 0x40, 0x80, "\x21\x01"
	head, err := d.take(headBytes)
	if err != nil {
		return err
	}
	if !endsInCRC(head) {
		return errXZ
	}
	flags, fields := head[1], head[2:headBytes-4]
	var declared [2]uint64 // stored and decoded
	for i, flag := range []byte{hasStored, hasSize} {
		if flags&flag != 0 {
			var n int
			if declared[i], n = binary.Uvarint(fields); n <= 0 {
				return errXZ
			}
			fields = fields[n:]
		}
	}
	if flags&^(hasStored|hasSize) != 0 || !bytes.HasPrefix(fields, []byte(lzma2Filter)) {
		return fmt.Errorf("it has a filter other than LZMA2: %w", errors.ErrUnsupported)
	}
	if len(fields) < 3 || fields[2] > 40 {
		return errXZ
	}
	window := uint64(2|fields[2]&1) << (fields[2]/2 + 11)
	if flags&hasSize != 0 {
		window = min(window, declared[1])
	}
	if check != nil {
		check.Reset()
	}
	stored, size, err := d.lzma2(window, check)
	if err != nil {
		return err
	}
	if flags&hasStored != 0 && stored != declared[0] || flags&hasSize != 0 && size != declared[1] {
		return errXZ
	}
	var sum []byte
	if check != nil {
		if sum = check.Sum(nil); len(sum) <= 8 {
			slices.Reverse(sum) // a CRC is stored little-endian
		}
	}
	want := append(make([]byte, -stored&3), sum...)
	if got, err := d.take(len(want)); err != nil {
		return err
	} else if !bytes.Equal(got, want) {
		return ErrChecksum
	}
	blocks.add(uint64(headBytes+len(sum))+stored, size)
	return nil
}

// xzIndex checks the index against the blocks that were read, and returns its length.
func (d *Decoder) xzIndex(blocks blockList) (length int64, err error) {
	crc := crc32.NewIEEE()
	number := func() (x uint64) {
		for shift := 0; err == nil; shift += 7 {
			var b []byte
			if b, err = d.take(1); err == nil {
				crc.Write(b)
				length++
				x |= uint64(b[0]&0x7f) << shift
				if b[0] < 0x80 {
					break
				}
			}
		}
		return x
	}
	number() // the zero that marks an index
	var listed blockList
	for n := number(); err == nil && n == blocks.count && listed.count < n; {
		listed.add(number(), number())
	}
	for err == nil && listed == blocks && length%4 != 0 {
		number()
	}
	if err != nil {
		return 0, err
	}
	sum, err := d.take(4)
	if err == nil && (listed != blocks || binary.LittleEndian.Uint32(sum) != crc.Sum32()) {
		err = errXZ
	}
	return length + 4, err
}
