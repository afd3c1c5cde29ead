package trusspeel

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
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

// newHubRows makes rows for as many of the hubs as fit in the given bytes.
func newHubRows(j *job.Job, a *job.Arena, l *lists, bytes int64) (hubRows, error) {
	headers := l.headers.Held
	r := hubRows{columns: uint32(min(len(headers)+31, maxColumns)) / 32 * 32}
	width := cellsFor(int64(r.columns))
	for v := range min(int64(len(headers)), bytes/bytesOf[cell](width)) {
		if headers[v].length >= hubLength {
			r.hubs = uint32(v) + 1
		}
	}
	r.cells = job.Make[cell](a, int(int64(r.hubs)*width))
	if err := a.Err(); err != nil {
		return r, err
	}
	for v, h := range headers[:r.hubs] {
		if err := j.Err(); err != nil {
			return r, err
		}
		r.set(uint32(v), l.arcs.Held[h.start:][:h.length])
	}
	return r, nil
}

func (r *hubRows) of(v uint32) []cell {
	width := int(cellsFor(int64(r.columns)))
	return r.cells[int(v)*width:][:width]
}

func (r *hubRows) set(v uint32, list []arc) {
	row := r.of(v)
	head := below(list, r.columns)
	clear(row)
	mark(row, list[:head])
	row[len(row)-1].place = uint32(head)
}
