// Package store is the store on disk: writing it atomically, and reading it
// with every block checked. docs/store-format.md describes the bytes.
//
// Start with manifest.go for the files, column.go for checked reading, scan.go for reading
// all lists, and writer.go. Packages derived and changelog build on this one.
package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

const (
	// Version is the format that this code writes.
	Version = 1
	// BlockBytes is how much of a file one checksum covers.
	BlockBytes = 8 << 10
	// IndexStep is how many vertices lie between entries of the index.
	IndexStep = 256
	// MaxVertices is how many vertices 32-bit numbers allow.
	MaxVertices = math.MaxUint32

	formatName   = "dmgt store"
	manifestName = "manifest.json"
	sumsName     = "checksums"
)

// The errors that the public API repeats.
var (
	ErrNotStore = errors.New("not a store")
	ErrDamaged  = errors.New("damaged")
	ErrVersion  = errors.New("written by a newer dmgt")
	ErrExists   = errors.New("a store is already there")
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A File is one of the data files of a store.
type File int

// The data files, in the order of their checksums.
const (
	Deg     File = iota // Degree: the length of each vertex's list
	Adj                 // uint32: the lists
	Index               // int64: where the list of every IndexStep-th vertex starts
	Degrees             // Class: full degrees
	IDs                 // int64 by vertex: its id, or a TextRef
	Text                // the ids that are not inline
	Order               // uint32: the vertices in the order of their ids
	files
)

var fileNames = [files]string{"graph.deg", "graph.adj", "graph.index", "degrees", "ids", "ids.text", "ids.order"}

// A Degree is one record of a .deg file: the length of a vertex's list.
type Degree struct{ Vertex, Len uint32 }

// A Class is a run of consecutive vertices with the same full degree.
type Class struct{ Degree, Vertices uint32 }

// A TextRef locates an id in a run of text.
type TextRef int64

// NewTextRef refers to n bytes at off.
func NewTextRef(off int64, n int) TextRef { return TextRef(off<<16 | int64(n)) }

// Offset returns where the text starts.
func (r TextRef) Offset() int64 { return int64(uint64(r) >> 16) }

// Len returns its length.
func (r TextRef) Len() int { return int(uint16(r)) }

// A Shape is the sizes of a store's contents.
type Shape struct {
	Vertices  int64
	Edges     int64
	MaxDegree int64
	MaxList   int64 // the longest oriented list
	Classes   int64
	TextBytes int64
	Kind      ident.Kind

	listsOnly bool // a temporary store without ids
	reversed  bool // each list holds the neighbours above its vertex
}

// ListsOnly reports whether the store is a temporary one of lists alone. It has no ids, and
// its degrees are those of the store that it was made from.
func (s Shape) ListsOnly() bool { return s.listsOnly }

// Size returns the bytes in a file.
func (s Shape) Size(f File) int64 {
	if s.listsOnly && f > Degrees {
		return 0
	}
	return [files]int64{
		Deg: 8 * s.Vertices, Adj: 4 * s.Edges, Index: 8 * ((s.Vertices + IndexStep - 1) / IndexStep),
		Degrees: 8 * s.Classes, IDs: 8 * s.Vertices, Text: s.TextBytes, Order: 4 * s.Vertices,
	}[f]
}

// Bytes returns the size of the data files and their checksums.
func (s Shape) Bytes() int64 {
	n := s.sumOffset(files)
	for f := range files {
		n += s.Size(f)
	}
	return n
}

// sumOffset returns where the checksums of f start in their file.
func (s Shape) sumOffset(f File) (off int64) {
	for earlier := range f {
		off += sumBytes(s.Size(earlier))
	}
	return off
}

type manifest struct {
	Format     string   `json:"format"`
	Version    int      `json:"version"`
	VertexBits int      `json:"vertex_bits"`
	Vertices   int64    `json:"vertices"`
	Edges      int64    `json:"edges"`
	MaxDegree  int64    `json:"max_degree"`
	MaxList    int64    `json:"max_list"`
	Classes    int64    `json:"degree_classes"`
	IDs        string   `json:"ids"`
	TextBytes  int64    `json:"id_text_bytes"`
	Digest     string   `json:"checksums_sha256"`
	Log        LogEntry `json:"changes,omitzero"`
}

// manifestStart is how the manifest of every version starts.
const manifestStart = "{\n  \"format\": \"" + formatName + "\",\n"

// manifestEnd is the last member, which holds the checksum of all before it.
func manifestEnd(body []byte) []byte {
	return fmt.Appendf(nil, ",\n  \"crc32c\": \"%08x\"\n}\n", crc32.Checksum(body, castagnoli))
}

// seal returns a manifest as JSON that ends with its checksum.
func seal(m any) ([]byte, error) {
	text, err := json.MarshalIndent(m, "", "  ")
	body := bytes.TrimSuffix(text, []byte("\n}"))
	return append(body, manifestEnd(body)...), err
}

// unseal checks what seal returned and decodes it into m, which has the version.
func unseal(text []byte, m any, version *int) error {
	body := text[:max(0, len(text)-len(manifestEnd(nil)))]
	if !bytes.Equal(text[len(body):], manifestEnd(body)) {
		return fmt.Errorf("%w: it does not match its checksum", ErrDamaged)
	}
	switch err := json.Unmarshal(text, m); {
	case *version > Version:
		return fmt.Errorf("%w: format version %d, and this one reads up to version %d", ErrVersion, *version, Version)
	case err != nil || *version < 1:
		return fmt.Errorf("%w: it is not a manifest", ErrDamaged)
	}
	return nil
}

func encodeManifest(s Shape, digest string, log LogEntry) ([]byte, error) {
	return seal(manifest{
		Format: formatName, Version: Version, VertexBits: 32, Vertices: s.Vertices, Edges: s.Edges,
		MaxDegree: s.MaxDegree, MaxList: s.MaxList, Classes: s.Classes, IDs: s.Kind.String(),
		TextBytes: s.TextBytes, Digest: digest, Log: log,
	})
}

func decodeManifest(text []byte) (s Shape, m manifest, err error) {
	if err := unseal(text, &m, &m.Version); err != nil {
		return s, m, err
	}
	s = Shape{Vertices: m.Vertices, Edges: m.Edges, MaxDegree: m.MaxDegree, MaxList: m.MaxList, Classes: m.Classes, TextBytes: m.TextBytes}
	known := false
	for _, kind := range []ident.Kind{ident.Signed, ident.Unsigned, ident.Wide, ident.Text} {
		if kind.String() == m.IDs {
			s.Kind = kind
			known = true
		}
	}
	if !known || m.Format != formatName || m.VertexBits != 32 || !m.Log.valid() || !s.possible() ||
		!within(s.MaxDegree, s.Vertices) || s.MaxList > s.MaxDegree || s.Edges > 0 && s.MaxList == 0 {
		return s, m, fmt.Errorf("%w: its values describe no store", ErrDamaged)
	}
	return s, m, nil
}

// possible reports whether some store, even one of lists alone, could have these sizes.
func (s Shape) possible() bool {
	return within(s.Vertices, MaxVertices) && within(s.Edges, 1<<56) && within(s.MaxList, min(s.Vertices, s.Edges)) &&
		within(s.Classes, s.Vertices) && within(s.TextBytes, 1<<47)
}

func within(n, most int64) bool { return 0 <= n && n <= most }

// Reversed returns the shape of the reverse lists of a store, given the longest of them.
func (s Shape) Reversed(maxList int64) Shape {
	return Shape{Vertices: s.Vertices, Edges: s.Edges, MaxList: maxList, listsOnly: true, reversed: true}
}
