package format

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/format/delimited"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

const (
	// Part files are much alike, so a few of them stand for all.
	sampledFiles = 8
	// Ids grow along a sorted file, so samples are spread over the whole of it.
	samples     = 32
	sampleBytes = 8 << 10

	// The start of a compressed file may shrink far better than the rest. Hardly a
	// graph takes under two bytes for an edge, and too low an estimate does little harm.
	maxEdgesPerPackedByte = 0.5
	// samplingMemory keeps the buffers so small that they hardly read ahead. It fits gzip.
	samplingMemory = 128 << 10
)

// Estimate returns about how many edges inputs hold, or 0 if there is no
// telling. It opens only regular files, and leaves their faults to the reading.
func Estimate(j *job.Job, inputs []*input.Input) int64 {
	if storedBytes(inputs) == 0 {
		return 0
	}
	var files []*input.Input
	var pairEdges, textBytes int64
	for _, in := range inputs {
		if in.Pair != "" || in.Pair64 != "" {
			pairEdges += in.Arcs
		} else if in.Size > 0 {
			files = append(files, in)
			textBytes += in.Size
		}
	}
	var edges, bytes float64
	for i, n := 0, min(len(files), sampledFiles); i < n; i++ {
		in := files[i*len(files)/n]
		density, err := edgesPerByte(j, in)
		if err != nil {
			return 0
		}
		edges += density * float64(in.Size)
		bytes += float64(in.Size)
	}
	return pairEdges + int64(edges/max(bytes, 1)*float64(textBytes)+0.5)
}

// edgesPerByte samples a regular file.
func edgesPerByte(j *job.Job, in *input.Input) (float64, error) {
	c, err := (&input.Opener{Job: j, Limit: samplingMemory}).Open(in)
	if errors.Is(err, extmem.ErrBudget) {
		c, err = (&input.Opener{Job: j}).Open(in)
	}
	if err != nil {
		return 0, err
	}
	defer c.Close()
	if c.IsArchive() {
		return 0, nil
	}
	f, err := choose("", c)
	switch {
	case err != nil:
		return 0, err
	case f.Edges != nil:
		return float64(f.Edges(c)) / float64(in.Size), nil
	case !slices.ContainsFunc(delimited.Formats, func(table reading.Format) bool { return table.Name == f.Name }):
		return 0, nil
	}
	if from, to, plain := c.Extent(); plain {
		return sampleExtent(c, from, to)
	}
	return sampleStart(c), nil
}

// sampleStart returns the edges for each stored byte where only the start is within reach.
func sampleStart(c *input.Content) float64 {
	sample := make([]byte, sampleBytes)
	edges := 0
	// A decompressor takes in whole blocks, so the sample ends where it asks for the next.
	for i := 0; ; i++ {
		stored := c.Stored()
		n, err := io.ReadFull(c, sample)
		edges += countEdges(sample[:n], i == 0)
		if err != nil {
			return float64(edges) / float64(max(c.Stored(), 1))
		}
		if i >= samples && c.Stored() > stored || i == samples*samples {
			return min(float64(edges)/float64(max(stored, 1)), maxEdgesPerPackedByte)
		}
	}
}

// sampleExtent returns the edges for each byte of a plain file.
func sampleExtent(c *input.Content, from, to int64) (float64, error) {
	sample := make([]byte, sampleBytes)
	edges := 0
	var seen int64
	for off := from; off < to; off += max(sampleBytes, (to-from)/samples) {
		text := sample[:min(sampleBytes, to-off)]
		if err := c.FillAt(text, off); err != nil {
			return 0, err
		}
		edges += countEdges(text, off == from)
		seen += int64(len(text))
	}
	return float64(edges) / float64(max(seen, 1)), nil
}

// countEdges counts the lines that start in text and are neither blank nor comments.
func countEdges(text []byte, atStart bool) (edges int) {
	for ; len(text) > 0; atStart = true {
		end := lines.End(text)
		if line := bytes.TrimLeft(text[:end], " \t"); atStart && len(line) > 0 && line[0] != '#' && line[0] != '%' {
			edges++
		}
		text = text[min(end+1, len(text)):]
	}
	return edges
}
