package store

import (
	"slices"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// A Namer reads the ids of single vertices, which is fast when they ascend. It
// is for one goroutine.
type Namer struct {
	store *Store
	ids   *Column[int64]
	text  *Column[byte]
}

// NewNamer returns a Namer with buffers from a.
func NewNamer(s *Store, j *job.Job, a *job.Arena) *Namer {
	return &Namer{store: s, ids: NewColumn[int64](s, j, a, IDs), text: NewColumn[byte](s, j, a, Text)}
}

// Read fills ids with what the ids file holds from vertex first on.
func (n *Namer) Read(ids []int64, first int64) error { return n.ids.Read(ids, first) }

// Bits returns what the ids file holds for v.
func (n *Namer) Bits(v uint32) (int64, error) { return n.ids.At(int64(v)) }

// Append appends the id of v as it is printed.
func (n *Namer) Append(dst []byte, v uint32) ([]byte, error) {
	id, err := n.ids.At(int64(v))
	if err != nil {
		return dst, err
	}
	if kind := n.store.shape.Kind; kind.Inline() {
		return ident.AppendInline(dst, kind, id), nil
	}
	return n.AppendText(dst, TextRef(id))
}

// AppendText appends an id that is not inline.
func (n *Namer) AppendText(dst []byte, ref TextRef) ([]byte, error) {
	dst = slices.Grow(dst, min(ref.Len(), feed.MaxIDBytes))
	return dst[:len(dst)+min(ref.Len(), feed.MaxIDBytes)], n.readText(dst[len(dst):cap(dst)], ref)
}

func (n *Namer) readText(dst []byte, ref TextRef) error {
	if ref.Len() > feed.MaxIDBytes {
		return n.store.Damaged(IDs, "it holds an id of %d bytes", ref.Len())
	}
	return n.text.Read(dst[:ref.Len()], ref.Offset())
}

// Texts holds the text of ids that are not inline. Several Labelers may add to
// it at once.
type Texts struct {
	Bytes []byte
	used  atomic.Int64
}

// Reset empties it.
func (t *Texts) Reset() { t.used.Store(0) }

// take returns where some more bytes go, and whether they fit.
func (t *Texts) take(size int64) (at int64, fits bool) {
	end := t.used.Add(size)
	return end - size, end <= int64(len(t.Bytes))
}

// Get returns the text of a label.
func (t *Texts) Get(label int64) []byte {
	ref := TextRef(label)
	return t.Bytes[ref.Offset():][:ref.Len()]
}

// LabelRange sets labels to the ids of the consecutive vertices from first on. If ids are not
// inline it adds them to texts and gives labels for that; then it reports false if texts is too small.
func (n *Namer) LabelRange(labels []int64, first int64, texts *Texts) (fits bool, err error) {
	if err := n.Read(labels, first); err != nil || n.store.shape.Kind.Inline() || len(labels) == 0 {
		return err == nil, err
	}
	// The texts of consecutive vertices follow each other, and so take one read.
	start := TextRef(labels[0]).Offset()
	size := int64(0)
	for _, label := range labels {
		ref := TextRef(label)
		if ref.Offset() != start+size || ref.Len() > feed.MaxIDBytes {
			return false, n.store.Damaged(IDs, "the id at byte %d of the text does not follow the one before", ref.Offset())
		}
		size += int64(ref.Len())
	}
	if start+size > n.store.shape.TextBytes {
		return false, n.store.Damaged(IDs, "it refers to text at byte %d that is not there", start)
	}
	at, fits := texts.take(size)
	if !fits {
		return false, nil
	}
	for i, label := range labels {
		ref := TextRef(label)
		labels[i] = int64(NewTextRef(ref.Offset()-start+at, ref.Len()))
	}
	return true, n.text.Read(texts.Bytes[at:at+size], start)
}

// A Labeler finds the ids of many vertices in any order with one scan of the
// store's ids, which need not fit in memory. It is for one goroutine.
type Labeler struct {
	*Namer
	shift  uint
	chunk  []int64  // the ids of 1<<shift consecutive vertices
	wanted []bool   // by element of chunk; only for text
	ends   []uint32 // by chunk of the file: the end of its group of places
}

// LabelerBytes returns the memory of a Labeler that reads chunk ids at a time.
func LabelerBytes(s Shape, chunk int) int64 {
	return job.Measure(func(a *job.Arena) { NewLabeler(&Store{shape: s}, nil, a, chunk) })
}

// NewLabeler returns a Labeler that reads chunk ids at a time, a power of two.
func NewLabeler(s *Store, j *job.Job, a *job.Arena, chunk int) *Labeler {
	l := &Labeler{
		Namer:  NewNamer(s, j, a),
		chunk:  job.Make[int64](a, chunk),
		wanted: job.Make[bool](a, chunk),
		ends:   job.Make[uint32](a, int(s.shape.Vertices/int64(chunk))+1),
	}
	for 1<<l.shift < chunk {
		l.shift++
	}
	return l
}

// Label sets labels[i] to the id of vertices[i], using places, which is as long,
// as work space. If ids are not inline it adds them to texts and gives labels for
// that; then it reports false if texts is too small.
func (l *Labeler) Label(labels []int64, vertices, places []uint32, texts *Texts) (fits bool, err error) {
	shape := l.store.shape
	shift := l.shift & 31
	ends := l.ends
	clear(ends)
	for _, v := range vertices {
		if int64(v) >= shape.Vertices {
			return false, l.store.CheckVertices(Adj, v)
		}
		ends[v>>shift]++
	}
	sum := uint32(0)
	for c, n := range ends {
		ends[c] = sum
		sum += n
	}
	for i, v := range vertices {
		places[ends[v>>shift]] = uint32(i)
		ends[v>>shift]++
	}
	start, mask := uint32(0), uint32(len(l.chunk)-1)
	for c, end := range ends {
		group := places[start:end]
		start = end
		if len(group) == 0 {
			continue
		}
		first := int64(c) << shift
		chunk := l.chunk[:min(int64(len(l.chunk)), shape.Vertices-first)]
		if err := l.ids.Read(chunk, first); err != nil {
			return false, err
		}
		if !shape.Kind.Inline() {
			clear(l.wanted)
			for _, i := range group {
				l.wanted[vertices[i]&mask] = true
			}
			if fits, err := l.loadTexts(chunk, texts); !fits || err != nil {
				return false, err
			}
		}
		for _, i := range group {
			labels[i] = chunk[vertices[i]&mask]
		}
	}
	return true, nil
}

// loadTexts moves the wanted ids of a chunk to texts, and refers them there.
func (l *Labeler) loadTexts(chunk []int64, texts *Texts) (fits bool, err error) {
	size := int64(0)
	for i, id := range chunk {
		if l.wanted[i] {
			size += int64(TextRef(id).Len())
		}
	}
	at, fits := texts.take(size)
	if !fits {
		return false, nil
	}
	for i, id := range chunk {
		ref := TextRef(id)
		if l.wanted[i] {
			if err := l.readText(texts.Bytes[at:], ref); err != nil {
				return false, err
			}
			chunk[i] = int64(NewTextRef(at, ref.Len()))
			at += int64(ref.Len())
		}
	}
	return true, nil
}
