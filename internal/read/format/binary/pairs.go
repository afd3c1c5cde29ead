package binary

import (
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// The largest chunk stays in the cache between being read and being passed on.
	maxPairsChunk = 128 << 10
	minPairsChunk = 4 << 10
	// With less than this for each, more workers only add overhead.
	pairsWorkerBytes = 16 << 10
	// Chunks take one part in pairsShare of the memory, and a decompressor may grow into the rest.
	pairsShare = 2
)

// pairs is a format of nothing but little-endian unsigned ids of so many bytes,
// two for each edge. Any data could be that, so it is never detected.
type pairs int64

func pairsOf(width pairs) reading.Format {
	return reading.Format{Name: fmt.Sprint("pairs", 8*width), Binary: true, Read: width.read, Edges: width.edges}
}

func (p pairs) edges(c *input.Content) int64 {
	if from, to, plain := c.Extent(); plain {
		return (to - from) / int64(2*p)
	}
	return 0
}

func (p pairs) read(r *reading.Reading, c *input.Content) error {
	from, to, plain := c.Extent()
	memory := (r.Memory - c.Memory()) / pairsShare
	workers := 1
	if plain {
		if err := p.checkSize(c, to-from); err != nil {
			return err
		}
		workers = int(max(1, min(int64(len(r.Sinks)), memory/pairsWorkerBytes)))
	}
	a := r.Job.Arena("reading " + c.Name)
	defer a.Free()
	chunk := int64(job.Fit(memory/int64(workers), minPairsChunk, maxPairsChunk))
	bufs := make([][]uint64, workers)
	for w := range bufs {
		bufs[w] = job.Make[uint64](a, int(chunk/8))
	}
	if err := a.Err(); err != nil {
		return err
	}
	if !plain {
		return p.readStream(c, bufs[0], r.Sinks[0])
	}
	return r.Job.Each(workers, int((to-from+chunk-1)/chunk), func(w, i int) error {
		at := from + int64(i)*chunk
		words := bufs[w][:min(chunk, to-at)/8]
		if err := c.FillAt(raw.Bytes(words), at); err != nil {
			return err
		}
		c.Advance(at, min(at+chunk, to))
		return p.emit(words, r.Sinks[w])
	})
}

func (p pairs) readStream(c *input.Content, words []uint64, sink feed.Sink) error {
	buf := raw.Bytes(words)
	for total := int64(0); ; {
		// io.ReadFull would not tell a short last chunk from a wrapper that is cut.
		var n int
		var err error
		for n < len(buf) && err == nil {
			var got int
			got, err = c.Read(buf[n:])
			n += got
		}
		if err != nil && err != io.EOF {
			return err
		}
		total += int64(n)
		if err := p.checkSize(c, total); err != nil {
			return err
		}
		if failed := p.emit(words[:n/8], sink); failed != nil || err == io.EOF {
			return failed
		}
	}
}

func (p pairs) checkSize(c *input.Content, size int64) error {
	if pair := int64(2 * p); size%pair != 0 {
		return fmt.Errorf("%s: byte %d: the last pair has %d of its %d bytes; the file is cut short, or is not pairs%d",
			c.Name, size-size%pair, size%pair, pair, 8*p)
	}
	return nil
}

// emit passes on whole pairs, and overwrites them.
func (p pairs) emit(words []uint64, sink feed.Sink) error {
	if p == 4 {
		for i, x := range words {
			words[i] = bits.RotateLeft64(x, 32)
		}
		return sink.Pairs(words)
	}
	small, text := words[:0], make([]byte, 0, 40)
	for i := 0; i < len(words); i += 2 {
		u, v := words[i], words[i+1]
		if u|v <= math.MaxUint32 {
			small = append(small, u<<32|v)
			continue
		}
		first := appendInteger(text, u, true)
		if err := sink.Edge(first, appendInteger(first[len(first):], v, true)); err != nil {
			return err
		}
	}
	return sink.Pairs(small)
}
