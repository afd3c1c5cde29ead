package numbered

import (
	"encoding/binary"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// Ligra, GBBS and PBBS write a graph as words, with vertices from 0:
//
//	[Weighted]AdjacencyGraph VERTICES EDGES OFFSET... TARGET... [WEIGHT...]
const ligraPlain, ligraWeighted = "AdjacencyGraph", "WeightedAdjacencyGraph"

func signedLigra(c *input.Content) bool {
	words := firstLine(c)
	return len(words) > 0 && oneOf(words[0], ligraPlain, ligraWeighted) && (len(words) == 1 || len(words) > 2 && wholes(words[1:3]) != nil)
}

func ligraEdges(c *input.Content) int64 {
	seen := 0
	for words := range (&head{content: c}).statements() {
		if seen+len(words) > 2 {
			edges, _ := whole(words[2-seen])
			return plausible(c, edges)
		}
		seen += len(words)
	}
	return 0
}

func readLigra(p *parser) {
	p.onward()
	word := p.word()
	weighted := oneOf(word, ligraWeighted)
	p.ignore(reading.Weights, weighted)
	if !weighted && !oneOf(word, ligraPlain) {
		p.failf("expected %s or %s", ligraPlain, ligraWeighted)
	}
	p.onward()
	verticesLine, vertices := p.line, p.vertexCount()
	p.onward()
	edgesLine, edges := p.line, p.need("the number of edges")
	if vertices == 0 && edges > 0 {
		p.failf("%d edges are declared, but no vertex", edges)
	}

	// All offsets come before the first target, and need not fit in memory.
	j := p.reading.Job
	arena, space := j.Arena("reading"), spill.NewSpace(j)
	defer arena.Free()
	defer func() { p.stop(space.Close()) }()
	const offsetShare = 16 // They are written and read once, so a small buffer does.
	buffer := job.Make[byte](arena, job.Fit(p.reading.Memory/offsetShare, 4<<10, 256<<10))
	p.stop(arena.Err())
	if p.err != nil {
		return
	}
	ends := space.Stream(0, 0)
	p.expect(verticesLine, "offsets", vertices, spoolOffsets(p, vertices, edges, ends, buffer), "")

	var u, found uint64
	for from := (spill.Bucket{ends}).Consume(); p.err == nil; {
		n, err := from.Fill(buffer)
		p.stop(err)
		if n == 0 {
			break
		}
		for at := 0; at+8 <= n && p.err == nil; at, u = at+8, u+1 {
			for end := binary.LittleEndian.Uint64(buffer[at:]); found < end && p.onward(); found++ {
				v, _ := p.index(span{0, vertices - 1})
				p.edge(u, v)
			}
		}
	}
	p.expect(edgesLine, "edges", edges, found, "")
	if weighted {
		for found = 0; found < edges && p.onward(); found++ {
			p.weight("an edge")
		}
		p.expect(edgesLine, "weights", edges, found, "")
	}
	if p.onward() {
		p.failf("line %d declares %d edges, but more follows them", edgesLine, edges)
	}
	p.declare(verticesLine, 0, vertices, vertices)
}

// spoolOffsets writes where each list ends, and returns how many offsets it read.
func spoolOffsets(p *parser, vertices, edges uint64, ends *spill.Stream, buffer []byte) (found uint64) {
	held := buffer[:0]
	put := func(end uint64) {
		if held = binary.LittleEndian.AppendUint64(held, end); len(held) == len(buffer) {
			p.stop(ends.Append(held))
			held = held[:0]
		}
	}
	for next := (span{0, 0}); found < vertices && p.onward(); found++ {
		offset := p.need("an offset")
		if !next.has(offset) {
			p.failf("the offset %d is outside the range %d to %d", offset, next.first, next.last)
		}
		next = (span{offset, edges})
		if found > 0 {
			put(offset)
		}
	}
	put(edges)
	if p.err == nil && len(held) > 0 {
		p.stop(ends.Append(held))
	}
	return found
}
