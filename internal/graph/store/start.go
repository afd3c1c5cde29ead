package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

// Check refuses a store that a caller of the library passed as nil, or has closed.
func (s *Store) Check() error {
	switch {
	case s == nil:
		return errors.New("the store is nil")
	case s.gone.Load():
		return fmt.Errorf("%s: %w", s.dir, fs.ErrClosed)
	}
	return nil
}

// Start begins a call of the library that reads s, after Check. What s holds in memory counts
// towards its budget.
func (s *Store) Start(ctx context.Context, b extmem.Budget, progress func(extmem.Progress)) (*job.Job, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	j, err := call.Start(ctx, b, progress, "")
	if err != nil {
		return nil, err
	}
	if err := j.Inherit(s.cache); err != nil {
		j.Finish()
		return nil, err
	}
	return j, nil
}
