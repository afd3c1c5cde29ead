package edgefilter

import (
	"math"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/hashes"
)

// A window is a word for each of some consecutive vertices.
type window struct {
	first uint32
	words []uint64
}

// eachWindow covers the vertices with windows as large as the free memory. The
// phase has the given number of scans for each.
func (m *Marks) eachWindow(phase string, scans int64, visit func(window) error) error {
	a := m.job.Arena("sampling")
	defer a.Free()
	vertices := m.store.Shape().Vertices
	size := max(1, min(vertices, max(minBlock, m.job.Free()/8)))
	words := job.Make[uint64](a, int(size))
	if err := a.Err(); err != nil {
		return err
	}
	m.job.Phase(phase, "vertices", (vertices+size-1)/size*scans*vertices)
	for first := int64(0); first < vertices; first += size {
		if err := visit(window{uint32(first), words[:min(size, vertices-first)]}); err != nil {
			return err
		}
	}
	return nil
}

// toss marks the edges that a coin keeps. A window holds the keys of the edges'
// lower ends; the higher ends come in order.
func (m *Marks) toss(c Coin) error {
	sc, err := newScanner(m.job, m.store, m.job.Threads)
	if err != nil {
		return err
	}
	defer sc.Close()
	keyers := make([]keyer, len(sc.rooms))
	for w := range keyers {
		keyers[w] = keyer{
			names: store.NewNamer(m.store, m.job, sc.arena), kind: m.store.Shape().Kind,
			text: job.Make[byte](sc.arena, feed.MaxIDBytes), ids: job.Make[int64](sc.arena, keyBatch),
			keys: job.Make[uint64](sc.arena, keyBatch), vertices: m.store.Shape().Vertices,
		}
	}
	if err := sc.arena.Err(); err != nil {
		return err
	}
	return m.eachWindow("sample", 1, func(win window) error {
		const piece = 64 << 10
		err := m.job.Each(len(keyers), (len(win.words)+piece-1)/piece, func(w, i int) error {
			return keyers[w].read(win.words[i*piece:min(len(win.words), (i+1)*piece)], win.first+uint32(i*piece))
		})
		if err != nil {
			return err
		}
		return m.update(sc, win.first, func(b *Block) error {
			if err := keyers[b.Worker].lookUp(b.spare, b.U); err != nil {
				return err
			}
			tossBlock(b, c, win)
			return nil
		})
	})
}

// tossBlock marks the edges whose lower end is in the window, given the keys of
// the higher ends in b.spare. It looks up many keys before it hashes any, so that
// the cache misses overlap.
func tossBlock(b *Block, c Coin, win window) {
	var keys [256]uint64
	var places [256]uint32
	for done := 0; done < len(b.V); done += len(keys) {
		n := 0
		for i, v := range b.V[done:min(len(b.V), done+len(keys))] {
			places[uint8(n)] = uint32(done + i)
			n += int((uint64(v-win.first) - uint64(len(win.words))) >> 63)
		}
		for k, i := range places[:n] {
			keys[k] = win.words[b.V[i]-win.first]
		}
		for k, i := range places[:n] {
			b.marks[i] = chosen * Mark(c.toss(b.spare[i], keys[k]))
		}
	}
}

const keyBatch = 256

// A keyer finds the keys of vertices. It is for one goroutine.
type keyer struct {
	names    *store.Namer
	kind     ident.Kind
	vertices int64
	text     []byte
	ids      []int64
	keys     []uint64
}

// read fills keys with those of the vertices from first on.
func (k *keyer) read(keys []uint64, first uint32) error {
	for len(keys) > 0 {
		ids := k.ids[:min(len(k.ids), len(keys))]
		if err := k.names.Read(ids, int64(first)); err != nil {
			return err
		}
		for i, id := range ids {
			switch {
			case !k.kind.Inline():
				text, err := k.names.AppendText(k.text[:0], store.TextRef(id))
				if err != nil {
					return err
				}
				keys[i], _, _ = keysOf(text)
			case id < 0 && k.kind == ident.Signed:
				keys[i] = integerKey(-uint64(id), true)
			default:
				keys[i] = integerKey(uint64(id), false)
			}
		}
		keys, first = keys[len(ids):], first+uint32(len(ids))
	}
	return nil
}

// lookUp fills keys with those of ascending vertices.
func (k *keyer) lookUp(keys []uint64, vertices []uint32) error {
	var first uint32
	var held []uint64
	for i, v := range vertices {
		if v-first >= uint32(len(held)) {
			first, held = v, k.keys[:min(keyBatch, k.vertices-int64(v))]
			if err := k.read(held, first); err != nil {
				return err
			}
		}
		keys[i] = held[v-first]
	}
	return nil
}

// rescue marks one random edge of each vertex that has edges and none chosen. A
// window holds the least rank among each vertex's edges, where a chosen edge
// ranks 0. Rescued edges do not count as chosen, so the windows are independent.
func (m *Marks) rescue(c Coin) error {
	sc, err := newScanner(m.job, m.store, m.job.Threads)
	if err != nil {
		return err
	}
	defer sc.Close()
	rank := func(b *Block, i int) uint64 {
		if b.marks[i]&chosen != 0 {
			return 0
		}
		return hashes.Mix(c.salt+uint64(b.First+int64(i))*hashes.Golden) | 1
	}
	return m.eachWindow("rescue", 2, func(win window) error {
		for i := range win.words {
			win.words[i] = math.MaxUint64
		}
		err := sc.scan(win.first, func(b *Block) error {
			if err := m.Read(b.marks, b.First); err != nil {
				return err
			}
			for i, u := range b.U {
				r := rank(b, i)
				win.lower(u, r)
				win.lower(b.V[i], r)
			}
			return nil
		})
		if err != nil {
			return err
		}
		return m.update(sc, win.first, func(b *Block) error {
			for i, u := range b.U {
				if r := rank(b, i); r != 0 && (win.holds(u, r) || win.holds(b.V[i], r)) {
					b.marks[i] |= rescued
				}
			}
			return nil
		})
	})
}

// lower brings the word of v down to x, if v is in the window.
func (w window) lower(v uint32, x uint64) {
	if i := v - w.first; i < uint32(len(w.words)) {
		for word := &w.words[i]; ; {
			if old := atomic.LoadUint64(word); old <= x || atomic.CompareAndSwapUint64(word, old, x) {
				return
			}
		}
	}
}

// holds reports whether v is in the window, with the word x.
func (w window) holds(v uint32, x uint64) bool {
	i := v - w.first
	return i < uint32(len(w.words)) && w.words[i] == x
}
