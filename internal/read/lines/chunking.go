package lines

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

const (
	// The shortest limit still holds two of the longest ids.
	minLine = 16 << 10
	maxLine = 1 << 20
	// The longest line may take this part of the memory, and leaves the rest to chunks.
	lineShare = 4

	// The largest chunk stays in the second-level cache from reading to parsing.
	maxChunk = 256 << 10
	minChunk = 4 << 10
	// With less than this for each, more workers only add overhead.
	workerBytes = 32 << 10
)

// A Chunking says how text is cut into chunks. It divides memory
// between the workers and the one long line.
type Chunking struct {
	Workers int
	Chunk   int // bytes that a worker takes at a time; at most half of Limit
	Limit   int // bytes in the longest line, without its end
	Spare   int // bytes that each parser may take for itself

	// Unread is the text that the caller last took from the content, and gives
	// back to be parsed first. If it lies in Long, Parse overwrites it.
	Unread []byte
	// Long is the buffer for a long line, if the caller has had it from LongBuffer.
	Long []byte
	// Rows is set if a line end may stand inside a row, as it may in quotes. Given
	// whole lines from the start of a row, it returns how many bytes are whole rows.
	// Chunks then hold whole rows, and Limit applies to a row.
	Rows func(text []byte) int
	// Marked is told, after a parse without fault, the first mark of each kind.
	Marked func(Mark)
}

// NewChunking returns how to parse c on up to threads workers. The memory includes
// what c holds.
func NewChunking(c *input.Content, memory int64, threads int) Chunking {
	p := Chunking{Limit: job.Fit(memory/lineShare, minLine, maxLine)}
	left := memory - c.Memory() - int64(p.Limit)
	workers := max(1, min(int64(threads), left/workerBytes))
	// Each worker has a chunk and its spare, and a stream reads ahead.
	p.Chunk = job.Fit(left/(2*workers+readAhead), minChunk, min(maxChunk, p.Limit/2))
	if from, to, ok := c.Extent(); ok {
		p.Chunk = job.Fit(2*(to-from), minChunk, p.Chunk)
		workers = min(workers, (to-from)/int64(p.Chunk)+1)
	}
	p.Workers = int(workers)
	p.Spare = p.Chunk / 2
	return p
}

// LongBuffer takes the buffer for a long line early, for the caller to read
// ahead into. It has room for a line end after its last byte.
func (p *Chunking) LongBuffer(a *job.Arena) []byte {
	p.Long = buffer(a, p.Limit+1)
	return p.Long
}
