package input

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// Stamp writes the full name, the size and the time of each file of an input, by which a later
// run can tell that it is unchanged. A stream has no stamp, and that is an error.
func (in *Input) Stamp(fsys vfs.FS, w io.Writer) error {
	if in.Size == UnknownSize {
		return fmt.Errorf("%s is a stream, which cannot be read again", in.Name)
	}
	paths := []string{in.path}
	if base := cmp.Or(in.Pair, in.Pair64); base != "" {
		paths = []string{base + ".deg", base + ".adj"}
	} else if base, ok := strings.CutSuffix(in.path, ".graph"); ok {
		// WebGraph keeps how to decode a graph in a file beside it.
		if _, err := fsys.Stat(base + ".properties"); err == nil {
			paths = append(paths, base+".properties")
		}
	}
	for _, path := range paths {
		info, err := fsys.Stat(path)
		if err != nil {
			return vfs.Error(path, err)
		}
		if path, err = filepath.Abs(path); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "%q %d %d\n", path, info.Size(), info.ModTime().UnixNano()); err != nil {
			return err
		}
	}
	return nil
}
