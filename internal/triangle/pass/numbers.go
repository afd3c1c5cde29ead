package pass

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A numberer turns matches into triangles of vertex numbers.
type numberer struct {
	matcher
	buffer [][3]uint32
}

func newNumberer(w *worker, a *job.Arena) *numberer {
	n := &numberer{buffer: job.MakeOnHeap[[3]uint32](a, batchSize(w.pass.layout))[:0]}
	n.matcher = newMatcher(w, a, n)
	return n
}

// emit writes four triangles at a time, for the reason that lister.expand does.
func (n *numberer) emit(matches []kernel.Match) error {
	const last = kernel.MaskBits - 1
	for _, m := range matches {
		if len(n.buffer)+kernel.MaskBits > cap(n.buffer) {
			if err := n.flush(); err != nil {
				return err
			}
		}
		u, v := uint32(n.tags[m.Place]), n.data[m.Place]
		list, out := n.pass.window.adj[m.Entry:][:kernel.MaskBits], n.buffer[len(n.buffer):cap(n.buffer)]
		n.buffer = n.buffer[:len(n.buffer)+bits.OnesCount32(m.Mask)]
		for mask := m.Mask; mask != 0; out = out[4:] {
			t := (*[4][3]uint32)(out)
			t[0][0] = u
			t[0][1] = v
			t[0][2] = list[bits.TrailingZeros32(mask)&last]
			mask = mask & (mask - 1)
			t[1][0] = u
			t[1][1] = v
			t[1][2] = list[bits.TrailingZeros32(mask)&last]
			mask = mask & (mask - 1)
			t[2][0] = u
			t[2][1] = v
			t[2][2] = list[bits.TrailingZeros32(mask)&last]
			mask = mask & (mask - 1)
			t[3][0] = u
			t[3][1] = v
			t[3][2] = list[bits.TrailingZeros32(mask)&last]
			mask = mask & (mask - 1)
		}
	}
	return nil
}

func (n *numberer) emitHub(u, hub int64, common []uint16) error {
	for len(common) > 0 {
		if len(n.buffer) == cap(n.buffer) {
			if err := n.flush(); err != nil {
				return err
			}
		}
		out := n.buffer[len(n.buffer):min(cap(n.buffer), len(n.buffer)+len(common))]
		for i, w := range common[:len(out)] {
			t := &out[i]
			t[0] = uint32(u)
			t[1] = uint32(hub)
			t[2] = uint32(w)
		}
		n.buffer, common = n.buffer[:len(n.buffer)+len(out)], common[len(out):]
	}
	return nil
}

func (n *numberer) flush() error {
	triangles := n.buffer
	if err := n.pass.job.Err(); err != nil || len(triangles) == 0 {
		return err
	}
	n.buffer, n.triangles = n.buffer[:0], n.triangles+uint64(len(triangles))
	return n.pass.triples(n.index, triangles)
}
