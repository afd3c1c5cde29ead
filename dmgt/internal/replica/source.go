// Package replica moves a store's lists from a master to its clients' disks. On the
// master a [Source] cuts them into blocks. On a client a [Cache] keeps them, as a [Copy]
// of the whole store or as a [Part] of it. The package knows nothing of the network.
package replica

import (
	"context"
	"errors"
	"slices"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

const (
	// BlockBytes is the most data in a block.
	BlockBytes = 512 << 10
	// MinBlockBytes is the least that may be asked for.
	MinBlockBytes = 64
	// PackedBytes holds a packed block that did not shrink, and its message's header.
	PackedBytes = BlockBytes + BlockBytes/64

	// scanEntries is how much a Source reads for one block, so that it answers
	// soon even if it finds nothing to send.
	scanEntries = 8 << 20
	listEntries = 32 << 10
	listBatch   = 4 << 10
)

// A Cursor is a place in a file, or in a stream of records.
type Cursor struct {
	At   int64 `json:"at"`             // a byte of a file, or a vertex
	Skip int64 `json:"skip,omitempty"` // the words of that vertex's record that lie before
}

// A Request asks for the block of a file, or of records, that starts at From.
// A record is the words that pass.Piece describes.
type Request struct {
	From  Cursor `json:"from"`
	Bytes int    `json:"bytes"` // the most that the block may hold

	File string `json:"file,omitempty"`

	End      int64 `json:"end,omitempty"` // the vertex that the records stop before
	Numbered bool  `json:"numbered,omitempty"`
	// Pivots, unless empty, cuts each list after its last entry in that span, and
	// leaves out those without one.
	Pivots tasks.Span `json:"pivots,omitzero"`
	// Wanted, unless empty, has a bit for each vertex from From.At&^7 on, and leaves
	// out those whose bit is clear.
	Wanted []byte `json:"-"`
}

// Stride returns the words in each element of the blocks, for packing them.
func (r Request) Stride() int {
	if r.File == "" || r.File == "graph.adj" {
		return 1
	}
	return 2
}

// NewPacker returns a packer for the blocks that travel between machines.
func NewPacker(a *job.Arena) *spill.Packer { return spill.NewWordPacker(a, BlockBytes) }

// A Fetch gets a block from the master, into dst, which holds BlockBytes. It
// chooses the request's Bytes, and returns where the next block starts.
type Fetch func(ctx context.Context, r Request, dst []byte) (block []byte, next Cursor, err error)

// ErrRequest reports a request that no client would make.
var ErrRequest = errors.New("a request for something that the store does not hold")

// A Source answers requests from a store. It is for one goroutine.
type Source struct {
	shape      store.Shape
	files      []store.CopiedFile
	readFile   func(store.CopiedFile, []byte, int64) error
	lists      *store.Lists
	data, ends []uint32
	block      []uint32
}

// NewSource returns a source with buffers from a.
func NewSource(j *job.Job, a *job.Arena, s *store.Store, o store.Outline) *Source {
	return &Source{
		shape: s.Shape(), files: o.CopiedFiles(), readFile: store.NewCopier(s, j, a), lists: store.NewLists(s, j, a, listBatch),
		data: job.Make[uint32](a, listEntries+int(s.Shape().MaxList)), ends: job.Make[uint32](a, listBatch),
		block: job.Make[uint32](a, BlockBytes/4),
	}
}

// Buffer returns the memory of the blocks, for one that comes from elsewhere.
func (s *Source) Buffer() []byte { return raw.Bytes(s.block) }

// Read returns a block, which is valid until the next call, and where the one
// after it starts.
func (s *Source) Read(r Request) (block []byte, next Cursor, err error) {
	if r.Bytes < MinBlockBytes || r.Bytes > BlockBytes || r.From.At < 0 || r.From.Skip < 0 {
		return nil, next, ErrRequest
	}
	if r.File == "" {
		words, next, err := s.records(r)
		return raw.Bytes(words), next, err
	}
	i := slices.IndexFunc(s.files, func(f store.CopiedFile) bool { return f.Name == r.File })
	if i < 0 || r.From.At >= s.files[i].Size {
		return nil, next, ErrRequest
	}
	block = raw.Bytes(s.block)[:min(int64(r.Bytes&^3), s.files[i].Size-r.From.At)]
	return block, Cursor{At: r.From.At + int64(len(block))}, s.readFile(s.files[i], block, r.From.At)
}

func headerWords(numbered bool) int {
	if numbered {
		return 4
	}
	return 2
}

// records fills a block with whole records. One that is longer than a block gets
// blocks of its own.
func (s *Source) records(r Request) (block []uint32, next Cursor, err error) {
	v, firstBit := r.From.At, r.From.At&^7
	if v >= r.End || r.End > s.shape.Vertices {
		return nil, next, ErrRequest
	}
	if len(r.Wanted) > 0 {
		r.End = min(r.End, firstBit+8*int64(len(r.Wanted)))
	}
	edge, err := s.lists.Start(v)
	if err != nil {
		return nil, next, err
	}
	block = s.block[: 0 : r.Bytes/4]
	for scanned := 0; v < r.End && scanned < scanEntries; {
		n, err := s.lists.Ends(s.ends[:min(listBatch, r.End-v)], v, 0, int64(len(s.data)))
		if err == nil && n == 0 {
			err = s.lists.Inconsistent(v)
		}
		if err == nil {
			err = s.lists.Adj.Read(s.data[:s.ends[n-1]], edge)
		}
		if err != nil {
			return nil, next, err
		}
		start := uint32(0)
		for _, end := range s.ends[:n] {
			list := s.data[start:end]
			if bit := v - firstBit; len(r.Wanted) > 0 && r.Wanted[bit/8]>>(bit%8)&1 == 0 {
				list = nil
			} else if !r.Pivots.Empty() {
				list = upToLast(list, r.Pivots)
			}
			if len(list) > 0 {
				words := [4]uint32{uint32(v), uint32(len(list)), uint32(edge), uint32(edge >> 32)}
				header := words[:headerWords(r.Numbered)]
				switch {
				case r.From.Skip == 0 && len(block)+len(header)+len(list) <= cap(block):
					block = append(append(block, header...), list...)
				case len(block) > 0:
					return block, Cursor{At: v}, nil
				default:
					return longRecord(block, header, list, r.From.Skip)
				}
			}
			v++
			edge += int64(end - start)
			start = end
		}
		scanned += n + int(start)
	}
	return block, Cursor{At: v}, nil
}

// upToLast returns a cone's list up to its last pivot, or nil if that can close
// no triangle.
func upToLast(list []uint32, pivots tasks.Span) []uint32 {
	n, _ := slices.BinarySearch(list, uint32(pivots.End))
	if n < 2 || int64(list[n-1]) < pivots.First {
		return nil
	}
	return list[:n]
}

// longRecord puts as much of a record in an empty block as fits, after skip words.
func longRecord(block, header, list []uint32, skip int64) ([]uint32, Cursor, error) {
	v := int64(header[0])
	if skip == 0 {
		block = append(block, header...)
	} else if from := skip - int64(len(header)); from >= 0 && from < int64(len(list)) {
		list = list[from:]
	} else {
		return nil, Cursor{}, ErrRequest
	}
	if room := cap(block) - len(block); len(list) > room {
		return append(block, list[:room]...), Cursor{v, skip + int64(cap(block))}, nil
	}
	return append(block, list...), Cursor{At: v + 1}, nil
}
