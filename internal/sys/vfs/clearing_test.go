//go:build unix

package vfs

import (
	"os"
	"path/filepath"
	"testing"
)

// interruptedFS runs something when a directory has been emptied, and is about to be removed.
type interruptedFS struct {
	OS
	meanwhile func()
}

func (f interruptedFS) RemoveAll(name string) error {
	_ = os.Remove(lockPath(name))
	f.meanwhile()
	return os.RemoveAll(name)
}

func TestANewDirectoryCannotBeLockedWhileItIsCleared(t *testing.T) {
	parent := t.TempDir()
	young := newWorkPath(parent)
	if err := os.Mkdir(young, 0o700); err != nil {
		t.Fatal(err)
	}
	ClearAbandoned(interruptedFS{meanwhile: func() {
		if lock, err := (OS{}).Lock(young); err == nil {
			lock.Close()
			t.Error("its owner took the lock of a directory that is being removed")
		}
	}}, parent)
	if left, _ := filepath.Glob(filepath.Join(parent, workDirPrefix+"*")); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}
