package trusspeel

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// hubRows keeps the lists of hubs marked for good, because most rounds take only a
// few edges from each. A row covers the first vertices, which have the highest
// degrees and so stay the longest; its last cell holds where the rest of the list starts.
type hubRows struct {
	hubs    uint32
	columns uint32
	cells   []cell
}

const (
	// maxColumns makes a row about a page.
	maxColumns = 16 << 10
	// hubLength is the length from which marking a list costs more than missing the
	// cache in its row.
	hubLength = 256
)

func newHubRows(j *job.Job, a *job.Arena, l *lists, bytes int64) (hubRows, error) {
	records := l.records.Held
	r := hubRows{columns: uint32(min(len(records)+31, maxColumns)) / 32 * 32}
	width := cellsFor(int64(r.columns))
	for v := range min(int64(len(records)), bytes/(width*int64(raw.Size[cell]()))) {
		if records[v].length >= hubLength {
			r.hubs = uint32(v) + 1
		}
	}
	if r.cells = job.Make[cell](a, int(int64(r.hubs)*width)); r.cells != nil {
		for v, at := range records[:r.hubs] {
			if err := j.Err(); err != nil {
				return r, err
			}
			r.set(uint32(v), l.arcs.Held[at.start:][:at.length])
		}
	}
	return r, a.Err()
}

func (r *hubRows) of(v uint32) []cell {
	width := int(cellsFor(int64(r.columns)))
	return r.cells[int(v)*width:][:width]
}

func (r *hubRows) set(v uint32, list []arc) {
	row, head := r.of(v), place(list, r.columns)
	clear(row)
	mark(row, list[:head])
	row[len(row)-1].place = uint32(head)
}
