package pass

import (
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

// Tiles cuts a store's triangles into n rectangles of about equal cost, some of
// which may be empty. They depend on the store and n alone.
func Tiles(j *job.Job, s *store.Store, n int) (tiles []tasks.Rect, err error) {
	err = withModel(j, s, n, func(m *tasks.Model) { tiles = m.Parts(n, tasks.Rows(n), false) })
	return tiles, err
}

// Cost estimates a count's work, in the units of [tasks.Second].
func Cost(j *job.Job, s *store.Store) (cost int64, err error) {
	err = withModel(j, s, 1, func(m *tasks.Model) { cost = m.Cost() })
	return cost, err
}

func withModel(j *job.Job, s *store.Store, parts int, use func(*tasks.Model)) error {
	hubs, _, err := CountHubs(j, s)
	if err != nil {
		return err
	}
	a := j.Arena("cutting the count into parts")
	defer a.Free()
	model, err := tasks.Measure(j, a, s, hubs, parts)
	if err == nil {
		use(model)
	}
	return err
}
