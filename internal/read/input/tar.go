package input

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/dmgt-go/dmgt/internal/read/input/members"
)

const tarBlock = 512

// isTar goes by the first header's checksum, because old archives have no magic.
func isTar(head []byte) bool {
	const sumAt, sumEnd, magicAt = 148, 156, 257
	if len(head) < tarBlock {
		return len(head) > magicAt && head[sumAt-1]&^' ' == 0 && bytes.HasPrefix(head[magicAt:], []byte("ustar")) && head[99] == 0
	}
	sum := uint64(' ') * (sumEnd - sumAt)
	for i, b := range head[:tarBlock] {
		if i < sumAt || i >= sumEnd {
			sum += uint64(b)
		}
	}
	stored, err := strconv.ParseUint(string(bytes.Trim(head[sumAt:sumEnd], " \x00")), 8, 32)
	return err == nil && stored == sum && head[tarBlock-1] == 0
}

// A tarArchive has no directory, so which files are the graph is known only at its
// end. If it lies in a file as it is, they are then read in place. Otherwise those
// that cannot be passed over are read as they come, and doubtful ones are spooled.
type tarArchive struct {
	*archive
	whole   *region   // nil unless it lies in a file
	regions []*region // by file; nil for one that was not kept
	passed  []int     // the files that were read as they came
	spool   *spool
}

func readTar(c *Content, read func(*Content) error) error {
	t := &tarArchive{archive: newArchive(c), spool: &spool{job: c.job}}
	defer t.arena.Free()
	defer t.spool.close()
	var from io.Reader = &countingReader{from: c.Reader}
	if at, end, plain := c.Extent(); plain {
		t.whole = c.region.part(at, end-at)
		from = c.section(t.whole)
	}
	if err := t.walk(from, read); err != nil {
		return err
	}
	if t.whole == nil {
		c.finished = true
		c.Close() // the files may need the decompressor's memory
	}
	chosen, err := t.choose()
	if err != nil {
		return err
	}
	for _, i := range t.passed {
		if !slices.Contains(chosen, i) {
			return fmt.Errorf("%s: may not be part of the graph; unpack the archive, and name the files to read", t.member(t.files[i]).Name)
		}
	}
	t.open = func(i int) (*Input, error) {
		if t.regions[i] == nil {
			return nil, nil
		}
		in := t.member(t.files[i])
		in.region = t.regions[i]
		return in, nil
	}
	return t.read(chosen, read)
}

func (t *tarArchive) walk(from io.Reader, read func(*Content) error) error {
	c, r := t.content, tar.NewReader(from)
	var end int64 // of the last file's data
	for {
		h, err := r.Next()
		// The library takes a cut between two files for the end, which a block of zeros marks.
		if err == io.EOF && position(from) < end+tarBlock {
			err = io.ErrUnexpectedEOF
		}
		if err == io.EOF {
			return t.checkEnd(from)
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return c.explain("tar", err)
		}
		end = position(from)
		if h.Typeflag == tar.TypeGNUSparse || h.PAXRecords["GNU.sparse.major"]+h.PAXRecords["GNU.sparse.map"] != "" {
			return c.explain("tar", fmt.Errorf("it holds a sparse file: %w", errors.ErrUnsupported))
		}
		if h.Typeflag != tar.TypeReg && h.Typeflag != tar.TypeCont {
			continue // a link adds nothing that the archive does not hold anyway
		}
		f := members.File{Path: memberPath(h.Name), Size: h.Size}
		if !t.arena.Reserve(memberBytes + 2*int64(len(f.Path))) {
			return t.arena.Err()
		}
		data := &unwrapper{content: c, name: "tar", from: r}
		var kept *region
		switch {
		case t.whole != nil:
			kept = t.whole.part(end, f.Size)
		case members.Unavoidable(f):
			in := t.member(f)
			in.reader = data
			in.outer = c
			t.passed = append(t.passed, len(t.files))
			err = c.opener.Each(in, read)
		case members.MayMatter(f):
			kept, err = t.spool.add(data)
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return err
		}
		t.files = append(t.files, f)
		t.regions = append(t.regions, kept)
		end += f.Size
	}
}

// checkEnd reads the padding, and with it the checksum of the compression.
func (t *tarArchive) checkEnd(from io.Reader) error {
	var block [8 * tarBlock]byte
	for {
		n, err := from.Read(block[:])
		if len(bytes.TrimLeft(block[:n], "\x00")) > 0 {
			return t.content.explain("tar", errors.New("more data follows its end"))
		}
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// position returns how far a countingReader or an io.SectionReader has come.
func position(r io.Reader) int64 {
	if counting, ok := r.(*countingReader); ok {
		return counting.bytes
	}
	at, _ := r.(io.Seeker).Seek(0, io.SeekCurrent) // cannot fail
	return at
}

type countingReader struct {
	from  io.Reader
	bytes int64
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.from.Read(p)
	r.bytes += int64(n)
	return n, err
}
