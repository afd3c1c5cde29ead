package pass

import (
	"github.com/dmgt-go/dmgt/internal/cut"
	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/store"
)

// Tiles cuts a store's triangles into n rectangles of about equal cost, some of
// which may be empty. They depend on the store and n alone.
func Tiles(j *job.Job, s *store.Store, n int) (tiles []cut.Rect, err error) {
	err = withModel(j, s, n, func(m *cut.Model) { tiles = m.Parts(n, cut.Rows(n), false) })
	return tiles, err
}

// Cost estimates a count's work, in the units of [cut.Second].
func Cost(j *job.Job, s *store.Store) (cost int64, err error) {
	err = withModel(j, s, 1, func(m *cut.Model) { cost = m.Cost() })
	return cost, err
}

func withModel(j *job.Job, s *store.Store, parts int, use func(*cut.Model)) error {
	hubs, _, err := CountHubs(j, s)
	if err != nil {
		return err
	}
	a := j.Arena("cutting the count into parts")
	defer a.Free()
	model, err := cut.Measure(j, a, s, hubs, parts)
	if err == nil {
		use(model)
	}
	return err
}
