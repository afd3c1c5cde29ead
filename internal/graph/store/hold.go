package store

import (
	"errors"
	"io/fs"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// A slot holds a derived set for as long as its store is open.
type slot struct {
	busy chan struct{} // holds a token while the set is opened or built
	set  *set
}

// Hold returns the derived set that s holds under a key, which the caller closes. If there is
// none yet it calls open, never twice at once, and holds the result, unless that is nil, until
// s is closed.
func (s *Store) Hold(j *job.Job, key string, open func() (*Store, error)) (*Store, error) {
	known, _ := s.slots.LoadOrStore(key, &slot{busy: make(chan struct{}, 1)})
	slot := known.(*slot)
	select {
	case slot.busy <- struct{}{}:
		defer func() { <-slot.busy }()
	case <-j.Context().Done():
		return nil, j.Err()
	}
	if s.gone.Load() {
		return nil, fs.ErrClosed
	}
	if slot.set == nil {
		opened, err := open()
		if opened == nil {
			return nil, err
		}
		slot.set = opened.set
	}
	slot.set.users.Add(1)
	return slot.set.handle(), nil
}

// releaseSets gives up the store's own hold on its derived sets.
func (s *Store) releaseSets() (err error) {
	s.gone.Store(true)
	for _, known := range s.slots.Range {
		slot := known.(*slot)
		slot.busy <- struct{}{}
		if slot.set != nil {
			err = errors.Join(err, slot.set.release())
		}
		<-slot.busy
	}
	return err
}
