package vfs

import (
	"context"
	"errors"
	"path/filepath"
	"syscall"
	"testing"
)

// A steppedFile calls step whenever a sync waits for the disk.
type steppedFile struct {
	File
	step func() error
}

func (f steppedFile) Sync() error { return f.step() }

func (f steppedFile) writeBack(_, _ int64, wait bool) error {
	if !wait {
		return nil
	}
	return f.step()
}

func TestALongSyncStopsBetweenSteps(t *testing.T) {
	f, err := OS{}.Create(filepath.Join(t.TempDir(), "large"), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if _, err := f.WriteAt([]byte{1}, 2*syncStep); err != nil {
		t.Fatal(err)
	}
	if err := Sync(t.Context(), f); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	steps := 0
	if err := Sync(ctx, steppedFile{f, func() error { steps++; cancel(); return nil }}); !errors.Is(err, context.Canceled) || steps != 1 {
		t.Errorf("got %v after %d steps", err, steps)
	}
	// The system reports a failed write only once.
	failure := error(syscall.EIO)
	once := func() (err error) { err, failure = failure, nil; return err }
	if err := Sync(t.Context(), steppedFile{f, once}); !errors.Is(err, syscall.EIO) {
		t.Errorf("got %v", err)
	}
}
