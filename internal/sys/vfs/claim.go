package vfs

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
)

// ClaimDir returns the first of the private directories prefix0, prefix1, ... in
// parent that no live run has claimed, and makes it if need be. Unlike a WorkDir
// it outlives the run, for the next one to find.
func ClaimDir(fsys FS, parent, prefix string) (dir string, claim io.Closer, err error) {
	if parent, err = filepath.Abs(parent); err != nil {
		return "", nil, err
	}
	for n := 0; ; n++ {
		dir = filepath.Join(parent, prefix+strconv.Itoa(n))
		if err := MkdirAll(fsys, dir, 0o700); err != nil {
			return "", nil, err
		}
		switch claim, err = fsys.Lock(dir); {
		case err == nil:
			return dir, claim, nil
		case errors.Is(err, os.ErrPermission): // another user's
			if !ours(dir) {
				continue
			}
			return "", nil, err
		case !errors.Is(err, ErrLocked) && !errors.Is(err, os.ErrNotExist):
			return dir, io.NopCloser(nil), nil // the file system has no locks
		}
	}
}

// MkdirAll makes a directory and those above it, unless they are there.
func MkdirAll(fsys FS, dir string, perm os.FileMode) error {
	isDir := func() bool {
		info, err := fsys.Stat(dir)
		return err == nil && info.IsDir()
	}
	if isDir() {
		return nil
	}
	err := fsys.Mkdir(dir, perm)
	if parent := filepath.Dir(dir); errors.Is(err, os.ErrNotExist) && parent != dir {
		if err := MkdirAll(fsys, parent, perm); err != nil {
			return err
		}
		err = fsys.Mkdir(dir, perm)
	}
	if err != nil && isDir() {
		return nil // Another run has made it meanwhile.
	}
	return err
}

// CacheDir returns where dmgt keeps things of the given name between runs.
func CacheDir(name string) string {
	dir, err := os.UserCacheDir()
	if err != nil {
		return filepath.Join(TempDir(), "dmgt-"+strconv.Itoa(os.Getuid())+"-"+name)
	}
	return filepath.Join(dir, "dmgt", name)
}
