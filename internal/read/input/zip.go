package input

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/dmgt-go/dmgt/internal/read/input/members"
	"github.com/dmgt-go/dmgt/internal/read/unpack"
)

const (
	zipMagic       = "PK\x03\x04"
	emptyZipMagic  = "PK\x05\x06\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	zipHeaderBytes = 30
)

// isZip looks at more than the magic, which could be an id among raw pairs.
func isZip(head []byte) bool {
	if !bytes.HasPrefix(head, []byte(zipMagic)) || len(head) <= zipHeaderBytes {
		return bytes.HasPrefix(head, []byte(emptyZipMagic))
	}
	name := head[zipHeaderBytes:]
	name = name[:min(len(name), int(binary.LittleEndian.Uint16(head[26:])))]
	const newestVersion, lastMethod = 63, 99
	return head[4] <= newestVersion && binary.LittleEndian.Uint16(head[8:]) <= lastMethod &&
		len(name) > 0 && bytes.IndexByte(name, 0) < 0
}

func readZip(c *Content, read func(*Content) error) error {
	var firstData int64
	if head := c.Head(); len(head) > zipHeaderBytes {
		firstData = zipHeaderBytes + int64(binary.LittleEndian.Uint16(head[26:])) + int64(binary.LittleEndian.Uint16(head[28:]))
	}
	whole, err := c.rest()
	if err != nil {
		return err
	}
	a := newArchive(c)
	defer a.arena.Free()
	directory := &directoryReader{SectionReader: c.section(whole), archive: a, lowest: whole.size}
	z, err := zip.NewReader(directory, whole.size)
	if errors.Is(err, zip.ErrFormat) || err == io.EOF {
		err = io.ErrUnexpectedEOF // the directory is at the end, so it is what a cut takes
	}
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return c.explain("zip", err)
	}
	directory.archive = nil
	// What is left of a cut archive may end in the directory of one that it holds.
	if len(z.File) > 0 && !slices.ContainsFunc(z.File, func(f *zip.File) bool {
		at, err := f.DataOffset()
		return err == nil && at == firstData
	}) {
		return c.explain("zip", io.ErrUnexpectedEOF)
	}
	var entries []*zip.File
	left := uint64(whole.size)
	for _, f := range z.File {
		if f.CompressedSize64 > left || f.UncompressedSize64 > 1<<62 {
			return c.explain("zip", errors.New("its files are larger than it has room for"))
		}
		left -= f.CompressedSize64
		if f.Mode().IsRegular() {
			entries = append(entries, f)
			a.files = append(a.files, members.File{Path: memberPath(f.Name), Size: int64(f.UncompressedSize64)})
		}
	}
	a.open = func(i int) (*Input, error) {
		f := entries[i]
		at, err := f.DataOffset()
		if err == io.EOF || at+int64(f.CompressedSize64) > whole.size {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return nil, c.explain("zip", err)
		}
		in := a.member(a.files[i])
		in.region = whole.part(at, int64(f.CompressedSize64))
		in.zipped = &f.FileHeader
		return in, nil
	}
	chosen, err := a.choose()
	if err != nil {
		return err
	}
	return a.read(chosen, read)
}

// A directoryReader charges for the list that the library makes of the directory,
// which runs from the lowest offset that it reads to the end.
type directoryReader struct {
	*io.SectionReader
	archive *archive // nil once the list is made
	lowest  int64
}

func (r *directoryReader) ReadAt(p []byte, off int64) (int, error) {
	const usualEntryBytes = 60
	if a := r.archive; a != nil && off >= 0 && off < r.lowest {
		if !a.arena.Reserve((r.lowest - off) * (2 + memberBytes/usualEntryBytes)) {
			return 0, a.arena.Err()
		}
		r.lowest = off
	}
	return r.SectionReader.ReadAt(p, off)
}

// unzip takes off the compression that a member has from its zip archive.
func (c *Content) unzip() error {
	const encrypted, deflate64 = 1, 9
	h := c.input.zipped
	if h.Flags&encrypted != 0 {
		return fmt.Errorf("%s: encrypted; unpack it with its password first", c.Name)
	}
	checked := &zipChecker{from: c.Reader, header: h}
	if h.Method != zip.Store {
		m := map[uint16]*unpack.Method{zip.Deflate: unpack.Deflate, 12: unpack.Bzip2, 93: unpack.Zstd, 95: unpack.XZ}[h.Method]
		if m == nil {
			name := map[uint16]string{deflate64: " (Deflate64)", 14: " (LZMA)", 98: " (PPMd)"}[h.Method]
			return fmt.Errorf("%s: compressed by zip's method %d%s, which cannot be read; unpack it first", c.Name, h.Method, name)
		}
		d, err := c.decompress(m)
		if err != nil {
			return err
		}
		checked.from = d
	}
	return c.push("zip", checked)
}

// A zipChecker compares a member with its entry in the directory.
type zipChecker struct {
	from   io.Reader
	header *zip.FileHeader
	size   uint64
	crc    uint32
}

func (z *zipChecker) Read(p []byte) (int, error) {
	n, err := z.from.Read(p)
	z.size += uint64(n)
	z.crc = crc32.Update(z.crc, crc32.IEEETable, p[:n])
	// Old archivers write the size modulo 2^32.
	if err == io.EOF && (uint32(z.size) != uint32(z.header.UncompressedSize64) || z.crc != z.header.CRC32) {
		err = unpack.ErrChecksum
	}
	return n, err
}
