package input

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/input/members"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// maxPartitions bounds how deep key=value directories lie, and so stops a loop of links.
const maxPartitions = 16

// A listing is the files of a directory and of its partitions.
type listing struct {
	files []members.File
	paths []string
	infos []fs.FileInfo
}

func (r *resolver) addDir(dir string) error {
	if err := r.refuseStore(dir); err != nil {
		return err
	}
	// SuiteSparse's layout shows only with the directory's own name.
	name := ""
	if abs, err := filepath.Abs(dir); err == nil && !members.Hidden(filepath.Base(abs)) {
		name = filepath.Base(abs) + "/"
	}
	var l listing
	if err := r.list(&l, dir, name, 0); err != nil {
		return err
	}
	choice, err := members.Choose(l.files, members.Directory)
	if err != nil {
		return vfs.Error(dir, err)
	}
	first := len(r.inputs)
	for _, i := range choice.Read {
		if err := r.addFile(l.paths[i], l.infos[i]); err != nil {
			return err
		}
	}
	if choice.Note != "" && first < len(r.inputs) {
		r.inputs[first].Note = vfs.Shown(dir) + ": " + choice.Note
	}
	return nil
}

func (r *resolver) list(l *listing, dir, prefix string, depth int) error {
	entries, err := r.job.FS.ReadDir(dir)
	if err != nil {
		return vfs.Error(dir, err)
	}
	for _, entry := range entries {
		name := entry.Name()
		if name == "_delta_log" || name == ".hoodie" {
			return fmt.Errorf("%s: a Delta or Hudi table, whose files may hold deleted rows; export it as plain Parquet or CSV", vfs.Shown(dir))
		}
		if err := r.job.Err(); err != nil {
			return err
		}
		key, _, partition := strings.Cut(strings.ToLower(name), "=")
		if members.Hidden(name) && !(partition && entry.IsDir()) {
			continue
		}
		path := filepath.Join(dir, name)
		info, err := r.job.FS.Stat(path) // unlike the entry, this follows a link
		switch {
		case err != nil:
			return vfs.Error(path, err)
		case !info.IsDir():
			f := members.File{Path: prefix + name, Size: UnknownSize}
			if info.Mode().IsRegular() {
				f.Size = info.Size()
			}
			l.files = append(l.files, f)
			l.paths = append(l.paths, path)
			l.infos = append(l.infos, info)
		case !partition || depth == maxPartitions:
			// Whether a subdirectory is read changes the graph, so neither is assumed.
			return fmt.Errorf("%s: a directory among part files; name the files to read instead", vfs.Shown(path))
		case slices.Contains([]string{"src", "dst", "source", "target", "destination", "from", "to"}, key):
			return fmt.Errorf("%s: partitioned by an endpoint, which the files then lack; write the table without that partition", vfs.Shown(path))
		default:
			if err := r.list(l, path, prefix+strings.TrimLeft(name, "._")+"/", depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}
