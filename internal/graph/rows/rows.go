// Package rows turns results by vertex or edge number into rows with the user's
// ids, in any budget. Callbacks run on the caller's goroutine, and the ids that
// they get may be kept.
//
// It also gives what else belongs to a vertex's number: [Degrees] its degree, and [Join]
// its value at each of its edges.
package rows

import (
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

const (
	// minBytes is what [Bytes] returns for graphs of up to some millions of
	// vertices and a thousand different degrees.
	minBytes = 160 << 10

	// blockRows is how many rows are handed on between checks for cancellation.
	// Their ids stay in the first-level cache.
	blockRows = 256
)

// Bytes returns the free memory that Vertices, Top and Edges need.
func Bytes(s store.Shape) int64 { return minBytes + growth(s) }

// LabelerBytes returns the least memory of a Labeler of up to four columns.
func LabelerBytes(s store.Shape) int64 { return minLabelerBytes + growth(s) }

// growth returns what a very large graph adds to the least memory.
func growth(s store.Shape) int64 {
	const usualClasses, usualSweepBytes = 1000, 52 << 10
	return 24*max(0, s.Classes-usualClasses) + max(0, store.LabelerBytes(s, sweepChunk(s))-usualSweepBytes)
}

// makeValues is job.Make for a type that may be empty.
func makeValues[T any](a *job.Arena, n int) []T {
	if raw.Size[T]() == 0 {
		return make([]T, n)
	}
	return job.Make[T](a, n)
}

// usable returns bytes less what rounding a few buffers up to pages may cost.
func usable(bytes int64) int64 { return bytes - min(bytes/8, 32<<10) }

// textRoom returns the bytes to allow for the text of a typical id, and those to
// add so that any one id fits. Both are 0 for inline ids.
func textRoom(s store.Shape) (each, spare int64) {
	if s.Kind.Inline() {
		return 0, 0
	}
	return 3*s.TextBytes/max(s.Vertices, 1)/2 + 1, feed.MaxIDBytes
}

// An idMaker makes ids of labels: inline ids, or references to texts. It copies
// text to the Go heap, so that an id outlives the job's buffers, and many ids to
// one allocation, which would otherwise cost more than the rest of a row.
type idMaker struct {
	kind  ident.Kind
	texts *store.Texts
	chunk strings.Builder
}

// idChunkBytes is little enough for an id that is kept to hold on to.
const idChunkBytes = 1 << 10

func (m *idMaker) id(label int64) ident.ID {
	if m.kind.Inline() {
		return ident.InlineID(m.kind, label)
	}
	return m.copy(label)
}

func (m *idMaker) copy(label int64) ident.ID {
	text := m.texts.Get(label)
	if m.chunk.Cap()-m.chunk.Len() < len(text) {
		m.chunk.Reset()
		m.chunk.Grow(max(idChunkBytes, len(text)))
	}
	start := m.chunk.Len()
	m.chunk.Write(text)
	return ident.TextID(m.kind, m.chunk.String()[start:])
}
