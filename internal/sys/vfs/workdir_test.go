package vfs

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyAbandonedWorkDirsAreCleared(t *testing.T) {
	parent := t.TempDir()
	create := func() *WorkDir {
		d, err := NewWorkDir(OS{}, parent)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { d.Close() })
		return d
	}
	live, killed := create(), create()
	killed.lock.Close()
	other := filepath.Join(parent, workDirPrefix+"notes")
	if err := os.Mkdir(other, 0o700); err != nil {
		t.Fatal(err)
	}
	create()
	for path, want := range map[string]bool{live.path: true, other: true, killed.path: false} {
		if _, err := os.Stat(path); (err == nil) != want {
			t.Errorf("%s: %v", path, err)
		}
	}
}
