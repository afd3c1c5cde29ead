package outfile

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// maxLinks is more links in a row than any system follows.
const maxLinks = 255

// follow returns the file that path leads to, which need not exist, and reports
// whether the way is through an open descriptor, as with /dev/stdout.
func follow(path string) (dest string, descriptor bool) {
	for range maxLinks {
		// Unlike Dir, Split leaves "link/.." for the file system to interpret.
		dir, name := filepath.Split(path)
		if resolved, err := filepath.EvalSymlinks(dir); err == nil && dir != "" {
			dir = resolved + string(filepath.Separator)
			path = filepath.Join(resolved, name)
		}
		if dir == "/dev/fd/" || strings.HasPrefix(dir, "/proc/") && strings.HasSuffix(dir, "/fd/") {
			return path, true
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		path = target
		if !filepath.IsAbs(target) {
			path = dir + target
		}
	}
	return path, false
}

// IsStream reports whether path is written directly, and never replaced.
func IsStream(fsys vfs.FS, path string) bool {
	info, err := fsys.Stat(path)
	if err != nil || info.IsDir() {
		return false
	}
	_, descriptor := follow(path)
	return descriptor || !info.Mode().IsRegular()
}
