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
func ClaimDir(parent, prefix string) (dir string, claim io.Closer, err error) {
	if parent, err = filepath.Abs(parent); err != nil {
		return "", nil, err
	}
	for n := 0; ; n++ {
		dir = filepath.Join(parent, prefix+strconv.Itoa(n))
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return "", nil, err
		}
		switch claim, err = (OS{}).Lock(dir); {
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

// CacheDir returns where dmgt keeps things of the given name between runs.
func CacheDir(name string) string {
	dir, err := os.UserCacheDir()
	if err != nil {
		return filepath.Join(TempDir(), "dmgt-"+strconv.Itoa(os.Getuid())+"-"+name)
	}
	return filepath.Join(dir, "dmgt", name)
}
