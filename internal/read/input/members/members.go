// Package members judges, by their names and sizes, which files of an archive or
// a directory are the graph.
package members

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A File has a path with slashes, within its archive or from its directory's name on.
type File struct {
	Path string
	Size int64
}

// A Container is what holds the files.
type Container int

// The containers. Naming a directory says that it holds parts, and an archive does not.
const (
	Archive Container = iota
	Directory
)

// A Choice is the files to read, and what to tell the user, if anything.
type Choice struct {
	Read []int
	Note string
}

const (
	// maxProse is the longest text that passes for a description.
	maxProse = 64 << 10
	// From this size on, spooling a file costs more than waiting for all names gains.
	minUnavoidable = 1 << 20
	// maxListed is how many names a message lists.
	maxListed = 5
)

// Unavoidable reports whether f is large, needs no companion, and is read unless
// the whole archive is refused, as far as f alone tells.
func Unavoidable(f File) bool {
	n := parse(f.Path)
	return f.Size >= minUnavoidable && roleOf(f.Path, "") >= unknown && !n.auxiliary() && !among(n.ext, " graph adj ")
}

// MayMatter reports whether Choose could pick f, or a reader ask for it.
func MayMatter(f File) bool {
	return roleOf(f.Path, "") != hidden && !among(parse(f.Path).ext, " offsets obl ")
}

// auxiliary reports whether n is NAME/NAME_*, as SuiteSparse names what goes with NAME/NAME.mtx.
func (n name) auxiliary() bool {
	return strings.HasPrefix(n.stem, path.Base(n.dir)+"_") && among(n.ext, " mtx txt ")
}

// A selection is files on their way to a Choice.
type selection struct {
	files []File
	names []name
	roles []role
	root  string // the directory that all are in
	in    Container
}

// Choose returns the files whose union is the graph, or why no choice is safe.
func Choose(files []File, in Container) (Choice, error) {
	if kind := disguise(files); kind != "" && in == Archive {
		return Choice{}, errors.New(kind)
	}
	s := newSelection(files, in)
	visible := s.where(func(i int) bool { return s.roles[i] != hidden })
	if len(visible) == 0 {
		return Choice{}, errors.New([]string{Archive: "the archive holds no files", Directory: "the directory holds no part files"}[in])
	}
	s.demote()
	read := s.where(func(i int) bool { return s.roles[i] >= unknown })
	if only := visible[0]; len(visible) == 1 && MayMatter(files[only]) && !strings.HasPrefix(s.names[only].stem, "readme") {
		read = visible // its content will show whether it is a graph
	}
	if len(read) == 0 {
		return Choice{}, s.refuse("none of its files is named like a graph", visible)
	}
	// An empty file adds nothing, so it makes no choice harder.
	if full := slices.DeleteFunc(slices.Clone(read), func(i int) bool { return files[i].Size == 0 }); len(full) > 0 {
		read = full
	}
	parts, err := s.checkUnion(read)
	if err != nil {
		return Choice{}, err
	}
	skipped := s.where(func(i int) bool {
		_, isRead := slices.BinarySearch(read, i)
		return !isRead && s.roles[i] != hidden && s.roles[i] != companion && files[i].Size != 0
	})
	choice := Choice{Read: read}
	if len(skipped) > 0 || s.roles[read[0]] < unknown || len(read) > 1 && (in == Archive || !parts) {
		choice.Note = "read " + s.list(read)
		if len(read) > 1 {
			choice.Note += " as one graph"
		}
		if len(skipped) > 0 {
			choice.Note += ", and skipped " + s.list(skipped)
		}
		choice.Note += "; to choose otherwise, " + s.advice()
	}
	return choice, nil
}

func newSelection(files []File, in Container) *selection {
	s := &selection{files: files, in: in, names: make([]name, len(files)), roles: make([]role, len(files))}
	first := true
	for _, f := range files {
		if roleOf(f.Path, "") == hidden {
			continue
		}
		if first {
			s.root, _ = path.Split(f.Path)
			first = false
		}
		for !strings.HasPrefix(f.Path, s.root) {
			s.root, _ = path.Split(strings.TrimSuffix(s.root, "/"))
		}
	}
	for i, f := range files {
		s.names[i] = parse(f.Path)
		s.roles[i] = roleOf(f.Path, s.root)
	}
	return s
}

// demote rules out the files that are something else in the light of those named like graphs.
func (s *selection) demote() {
	matrices, exts := map[string]bool{}, map[string]bool{}
	for _, i := range s.where(func(i int) bool { return s.roles[i] == graph }) {
		n := s.names[i]
		exts[n.ext] = true
		if n.ext == "mtx" && n.stem == path.Base(n.dir) {
			matrices[n.dir] = true
		}
	}
	for i, n := range s.names {
		switch {
		case s.roles[i] < unknown:
		case matrices[n.dir] && n.auxiliary():
			s.roles[i] = attribute
		case s.roles[i] == unknown && len(exts) > 0 && !exts[n.ext] && !n.part() &&
			(n.ext == "" || among(n.ext, " txt text info ")) && s.files[i].Size <= maxProse:
			s.roles[i] = document
		}
	}
}

// checkUnion fails unless the files can be one graph, and reports whether they are
// named as parts are.
func (s *selection) checkUnion(read []int) (parts bool, err error) {
	first := s.names[read[0]]
	parts, alike := true, s.in == Directory
	seen := map[string]bool{}
	for _, i := range read {
		n := s.names[i]
		if seen[s.files[i].Path] {
			return false, s.refuse("it holds several versions of a file", []int{i})
		}
		if n.ext == "adj" && s.in == Archive && slices.Contains(s.names, name{n.dir, n.stem, "deg"}) {
			return false, s.refuse("a .deg/.adj pair cannot be read within an archive", []int{i})
		}
		seen[s.files[i].Path] = true
		parts = parts && n.shape() == first.shape()
		alike = alike && n.ext == first.ext && !n.whole() && s.roles[i] == s.roles[read[0]]
	}
	if !parts && !alike {
		return false, s.refuse("several of its files could be the graph", read)
	}
	return parts && !first.whole(), nil
}

func (s *selection) where(holds func(i int) bool) (files []int) {
	for i := range s.files {
		if holds(i) {
			files = append(files, i)
		}
	}
	return files
}

func (s *selection) refuse(cause string, files []int) error {
	return fmt.Errorf("%s (%s); %s", cause, s.list(files), s.advice())
}

func (s *selection) advice() string {
	if s.in == Archive {
		return "unpack it and name the files to read"
	}
	return "name the files to read"
}

func (s *selection) list(files []int) string {
	var shown []string
	for _, i := range files[:min(len(files), maxListed)] {
		shown = append(shown, vfs.Shown(strings.TrimPrefix(s.files[i].Path, s.root)))
	}
	if more := len(files) - len(shown); more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), more)
	}
	return strings.Join(shown, ", ")
}

// disguise says what an archive really is, if it is another program's file.
func disguise(files []File) string {
	has := func(name string) bool { return slices.ContainsFunc(files, func(f File) bool { return f.Path == name }) }
	switch {
	case has("xl/workbook.xml") || has("xl/workbook.bin"):
		return "an Excel workbook (xlsx), which cannot be read; save the sheet of edges as CSV"
	case has("mimetype") && has("content.xml"):
		return "an OpenDocument file (ods), which cannot be read; save the sheet of edges as CSV"
	case has("[Content_Types].xml"):
		return "an Office document, not a graph"
	case len(files) > 0 && !slices.ContainsFunc(files, func(f File) bool { return path.Ext(f.Path) != ".npy" }):
		return "NumPy arrays (npz), which cannot be read; write the edges as text, or as raw pairs for --format pairs32 or pairs64"
	}
	return ""
}
