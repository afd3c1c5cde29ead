package client

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

func resolveDirs(dirs []string) (resolved []string, err error) {
	for _, dir := range dirs {
		path, err := filepath.Abs(dir)
		if err == nil {
			path, err = filepath.EvalSymlinks(path)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", dir, vfs.Cause(err))
		}
		resolved = append(resolved, path)
	}
	return resolved, nil
}

// findShared looks for an offer's store under the shared directories, and returns
// nil if it is not there. Machines may mount a directory in different places, so it
// tries every tail of the master's path. None can lead out of the directory.
func findShared(fsys vfs.FS, dirs []string, o *wire.Offer) *store.Store {
	steps := strings.FieldsFunc(o.Path, func(r rune) bool { return r == '/' || r == '\\' })
	for _, dir := range dirs {
		for i := range len(steps) + 1 {
			tail := filepath.Join(append([]string{"."}, steps[i:]...)...)
			if !filepath.IsLocal(tail) {
				continue
			}
			s, err := o.Store.OpenCopy(filepath.Join(dir, tail), func(c store.CopiedFile) (vfs.File, error) {
				return fsys.OpenIn(dir, filepath.Join(tail, c.Name), os.O_RDONLY)
			})
			if err == nil {
				return s
			}
		}
	}
	return nil
}
