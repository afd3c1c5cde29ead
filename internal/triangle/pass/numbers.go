package pass

import (
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// A numberer is the emitter that writes triangles of vertex numbers.
type numberer struct {
	worker *worker
	buffer [][3]uint32
}

func newNumberer(w *worker, a *job.Arena) *numberer {
	return &numberer{worker: w, buffer: job.MakeOnHeap[[3]uint32](a, w.pass.layout.triangleBatch())[:0]}
}

// emit writes four triangles at a time, whether or not there are as many, because a
// branch for each would be mispredicted.
func (n *numberer) emit(matches []kernel.Match, tags []int64) error {
	const last = kernel.MaskBits - 1
	data, adj := n.worker.data, n.worker.pass.window.adj
	for _, m := range matches {
		if len(n.buffer)+kernel.MaskBits > cap(n.buffer) {
			if err := n.flush(); err != nil {
				return err
			}
		}
		u, v := uint32(tags[m.Place]), data[m.Place]
		list, out := adj[m.Entry:][:kernel.MaskBits], n.buffer[len(n.buffer):cap(n.buffer)]
		n.buffer = n.buffer[:len(n.buffer)+bits.OnesCount32(m.Mask)]
		for mask := m.Mask; mask != 0; out = out[4:] {
			t := (*[4][3]uint32)(out)
			put(&t[0], u, v, list[bits.TrailingZeros32(mask)&last])
			mask &= mask - 1
			put(&t[1], u, v, list[bits.TrailingZeros32(mask)&last])
			mask &= mask - 1
			put(&t[2], u, v, list[bits.TrailingZeros32(mask)&last])
			mask &= mask - 1
			put(&t[3], u, v, list[bits.TrailingZeros32(mask)&last])
			mask &= mask - 1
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
			put(&out[i], uint32(u), uint32(hub), uint32(w))
		}
		n.buffer = n.buffer[:len(n.buffer)+len(out)]
		common = common[len(out):]
	}
	return nil
}

func (n *numberer) flush() error {
	triangles := n.buffer
	if err := n.worker.pass.job.Err(); err != nil || len(triangles) == 0 {
		return err
	}
	n.buffer = n.buffer[:0]
	n.worker.triangles += uint64(len(triangles))
	return n.worker.pass.output.triples(n.worker.index, triangles)
}
