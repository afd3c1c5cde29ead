package spill

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/job/jobtest"
)

const testBlockBytes = 8 << 10

// writeRecords returns a stream of the records, and a reader for it.
func writeRecords(t *testing.T, records [][]byte, pack bool) (*Stream, *BlockReader) {
	j := jobtest.Start(t, job.Config{Memory: 1 << 20})
	space, a := NewSpace(j), j.Arena("blocks")
	t.Cleanup(func() {
		a.Free()
		if err := space.Close(); err != nil {
			t.Error(err)
		}
		j.Finish()
	})
	var packer *Packer
	free := j.Free()
	if pack {
		packer = NewPacker(a, testBlockBytes)
		if taken := free - j.Free(); taken != PackerBytes(testBlockBytes) {
			t.Errorf("a packer took %d bytes, not %d", taken, PackerBytes(testBlockBytes))
		}
	}
	st := space.Stream(0, 0)
	w := NewBlockWriter(st, job.Make[byte](a, testBlockBytes), packer)
	var err error
	for i, record := range records {
		if i%2 == 0 || !w.TryShort(slices.Grow(record, RecordSlack)) {
			err = errors.Join(err, w.Put(record))
		}
	}
	if err := errors.Join(err, w.Flush()); err != nil {
		t.Fatal(err)
	}
	return st, NewBlockReader(a, testBlockBytes)
}

func readRecords(r *BlockReader, b Bucket) (all [][]byte, err error) {
	r.Reset(b.Reader())
	for {
		records, err := r.Next()
		if records == nil {
			return all, err
		}
		for len(records) > 0 {
			var record []byte
			record, records = CutRecord(records)
			all = append(all, slices.Clone(record[:len(record)+RecordSlack])[:len(record)])
		}
	}
}

func TestBlocksArePackedWhereItPays(t *testing.T) {
	source := rand.NewChaCha8([32]byte{1})
	r := rand.New(source)
	noise := func(n int) []byte {
		b := make([]byte, n)
		_, _ = source.Read(b)
		return b
	}
	url := func(int) []byte { return fmt.Appendf(nil, "https://example.org/a/rather/long/path/%d", r.IntN(1e6)) }
	for _, c := range []struct {
		name         string
		pack, shrink bool
		record       func(i int) []byte
	}{
		{"long and alike", true, true, url},
		{"without a packer", false, false, url},
		{"short and alike", true, false, func(int) []byte { return []byte("vertex") }},
		{"long noise", true, false, func(int) []byte { return noise(r.IntN(300)) }},
		{"a little alike", true, false, func(int) []byte { return append([]byte("https://example.org/"), noise(40)...) }},
		{"alike after noise", true, true, func(i int) []byte {
			if i < 3 {
				return noise(testBlockBytes - BlockOverhead)
			}
			return url(i)
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			records, size := make([][]byte, 20_000), int64(0)
			for i := range records {
				records[i] = c.record(i)
				size += int64(len(records[i]))
			}
			st, reader := writeRecords(t, records, c.pack)
			if c.shrink && st.Len() > size/2 || !c.shrink && st.Len() < size {
				t.Errorf("%d bytes were stored as %d", size, st.Len())
			}
			got, err := readRecords(reader, Bucket{st, st.space.Stream(0, 0), st})
			if err != nil || !slices.EqualFunc(got, slices.Concat(records, records), bytes.Equal) {
				t.Errorf("read %d records, %v", len(got), err)
			}
		})
	}
}

func TestPackerBacksOff(t *testing.T) {
	p := &Packer{buf: make([]byte, testBlockBytes)}
	block := make([]byte, 1000)
	tries := 0
	_, _ = rand.NewChaCha8([32]byte{2}).Read(block)
	for range 1000 {
		if p.skip == 0 {
			tries++
		}
		p.pack(block, 1)
	}
	if tries > 12 {
		t.Errorf("%d of 1000 blocks of noise were tried", tries)
	}
}

func TestDamagedBlockIsNeverReturned(t *testing.T) {
	record := bytes.Repeat([]byte("ab"), 50)
	for _, pack := range []bool{false, true} {
		st, reader := writeRecords(t, slices.Repeat([][]byte{record}, 1000), pack)
		e := st.extents[0]
		f := st.space.files[e.file].f
		for off := e.off; off < e.off+40; off++ {
			var b [1]byte
			_, readErr := f.ReadAt(b[:], off)
			_, damageErr := f.WriteAt([]byte{b[0] ^ 1}, off)
			if got, err := readRecords(reader, Bucket{st}); len(got) > 0 || !errors.Is(err, job.ErrScratchChanged) {
				t.Errorf("damage at %d: %d records, %v", off, len(got), err)
			}
			_, err := f.WriteAt(b[:], off)
			if err := errors.Join(readErr, damageErr, err); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func FuzzUnpackWords(f *testing.F) {
	p := &Packer{buf: make([]byte, testBlockBytes)}
	f.Add(p.PackWords(nil, nil, 1))
	f.Add(p.PackWords(nil, bytes.Repeat([]byte("abcdefghijkl"), 50), 3))
	dst, again := make([]byte, testBlockBytes), make([]byte, testBlockBytes)
	f.Fuzz(func(t *testing.T, packed []byte) {
		block, err := p.UnpackWords(dst, packed)
		if err != nil {
			return
		}
		if got, err := p.UnpackWords(again, p.PackWords(nil, block, 2)); err != nil || !bytes.Equal(got, block) {
			t.Errorf("a block changed in packing: %v", err)
		}
	})
}
