package orient

import (
	"fmt"

	"github.com/dmgt-go/dmgt/orient/internal/dict"
)

// number sends all edges through the dictionary, and returns them as positions. Small is the
// edges between small integers, which have not been there yet.
func (im *importer) number(small *edgeWriter, ids *dict.Dictionary, records int64) (*edgeWriter, error) {
	if small.total().records > 0 {
		if err := im.spool(small, ids); err != nil {
			return nil, err
		}
	}
	if err := ids.Resolve(); err != nil {
		return nil, err
	}
	if id := ids.ZeroPadded(); id != nil && im.note != nil {
		im.note(fmt.Sprintf("the id %.40q has a leading zero, so all ids are text: they keep their zeros, and differ from the same number without them", id))
	}
	edges, err := im.startEdges(records)
	if err != nil {
		return nil, err
	}
	defer edges.partition.Free()
	im.job.Phase("translate", "edges", records)
	err = ids.Replay(im.workers, func(w int, batch []uint64) error {
		im.job.Advance(int64(len(batch)))
		return edges.add(w, batch)
	})
	if err != nil {
		return nil, err
	}
	return edges, edges.partition.Seal()
}

func (im *importer) spool(small *edgeWriter, ids *dict.Dictionary) error {
	return im.eachEdge("spool", small.dealing, small.partition.Buckets, ids.AddPairs)
}
