package format

import (
	"bytes"
	"io"

	"github.com/dmgt-go/dmgt/internal/input"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/lines"
)

const (
	// Part files are much alike, so a few of them stand for all.
	sampledFiles = 8
	// Ids grow along a sorted file, so samples are spread over the whole of it.
	samples     = 32
	sampleBytes = 8 << 10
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
		if in.Pair != "" {
			pairEdges += in.Arcs
		} else if in.Size > 0 {
			files, textBytes = append(files, in), textBytes+in.Size
		}
	}
	var edges, bytes float64
	for i, n := 0, min(len(files), sampledFiles); i < n; i++ {
		in := files[i*len(files)/n]
		density, err := edgesPerByte(j, in)
		if err != nil {
			return 0
		}
		edges, bytes = edges+density*float64(in.Size), bytes+float64(in.Size)
	}
	return pairEdges + int64(edges/max(bytes, 1)*float64(textBytes)+0.5)
}

// edgesPerByte samples a regular file.
func edgesPerByte(j *job.Job, in *input.Input) (float64, error) {
	c, err := in.Open(j, 0, func(int64) {})
	if err != nil {
		return 0, err
	}
	defer c.Close()
	sample := make([]byte, sampleBytes)
	edges := 0
	from, to, plain := c.Extent()
	if !plain {
		// Only the start is within reach.
		for i := 0; i < samples && err == nil; i++ {
			var n int
			n, err = io.ReadFull(c, sample)
			edges += countEdges(sample[:n], i == 0)
		}
		return float64(edges) / float64(max(c.Stored(), 1)), nil
	}
	var seen int64
	for off := from; off < to; off += max(sampleBytes, (to-from)/samples) {
		text := sample[:min(sampleBytes, to-off)]
		if err := c.FillAt(text, off); err != nil {
			return 0, err
		}
		edges, seen = edges+countEdges(text, off == from), seen+int64(len(text))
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
