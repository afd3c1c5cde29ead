// Package input turns the paths that a user names into bytes: it finds the
// files, in directories and archives too, and takes off compression and text
// encodings, by content. It knows nothing of what the bytes mean.
package input

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/pdtl"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// UnknownSize is the Size of a stream.
const UnknownSize = -1

// An Input is a file, a stream, a member of an archive or a .deg/.adj pair. Only
// a member holds anything open.
type Input struct {
	Name   string // for messages, and safe to print
	Size   int64  // bytes as stored, or UnknownSize
	Pair   string // the base name of a 32-bit pair, or empty
	Pair64 string // the same for a 64-bit pair
	Arcs   int64  // the neighbours in a pair's .adj
	Note   string // for the user, on how the input was chosen

	path   string      // for a reader only a name
	reader io.Reader   // of a stream that is not opened by its path
	taken  atomic.Bool // the stream has been opened

	// Of a member.
	depth  int
	region *region  // where it lies, or else
	outer  *Content // what reader reads from
	zipped *zip.FileHeader
	beside func(path string) *Input
}

// Pairing says which paths name a .deg/.adj pair.
type Pairing int

const (
	PairsByName Pairing = iota // those whose names say so
	NoPairs
	OnlyPairs
	OnlyPairs64
)

// Stream returns the input that r holds.
func Stream(name string, r io.Reader, pairing Pairing) (*Input, error) {
	if pairing >= OnlyPairs {
		return nil, fmt.Errorf("%s: a .deg/.adj pair is two files, and cannot be read from a stream", vfs.Shown(name))
	}
	return &Input{Name: vfs.Shown(name), Size: UnknownSize, path: name, reader: r}, nil
}

// Resolve returns the inputs that paths name, at least one. It opens no file but
// a pair, to tell its width. It refuses a directory for which isStore is true,
// because the files of a store would be misread as a graph of their own.
func Resolve(j *job.Job, paths []string, pairing Pairing, isStore func(fsys vfs.FS, dir string) bool) ([]*Input, error) {
	if len(paths) == 0 {
		return nil, errors.New("no graph was named")
	}
	r := resolver{job: j, pairing: pairing, isStore: isStore, pairs: map[string]bool{}}
	for _, path := range paths {
		if err := r.add(path); err != nil {
			return nil, err
		}
	}
	return r.inputs, nil
}

type resolver struct {
	job     *job.Job
	pairing Pairing
	isStore func(fsys vfs.FS, dir string) bool
	inputs  []*Input
	pairs   map[string]bool
	stdin   bool
}

func (r *resolver) add(path string) error {
	if path == "-" {
		return r.addStdin()
	}
	info, err := r.job.FS.Stat(path)
	switch {
	case err == nil && info.IsDir():
		return r.addDir(path)
	case err == nil:
		return r.addFile(path, info)
	case errors.Is(err, fs.ErrNotExist) && r.pairing != NoPairs && (r.exists(path+".deg") || r.exists(path+".adj")):
		return r.addPair(path)
	case errors.Is(err, fs.ErrNotExist) && r.exists(path+".graph") && r.exists(path+".properties"):
		return r.add(path + ".graph") // WebGraph's base name
	}
	return vfs.Error(path, err)
}

func (r *resolver) addStdin() error {
	if r.stdin {
		return nil
	}
	in, err := Stream("stdin", os.Stdin, r.pairing)
	r.inputs = append(r.inputs, in)
	r.stdin = true
	return err
}

func (r *resolver) addFile(path string, info fs.FileInfo) error {
	if err := r.job.Err(); err != nil {
		return err
	}
	if ext := filepath.Ext(path); r.pairing != NoPairs && (ext == ".deg" || ext == ".adj") {
		return r.addPair(strings.TrimSuffix(path, ext))
	}
	if r.pairing >= OnlyPairs {
		return r.addPair(path)
	}
	in := &Input{Name: vfs.Shown(path), Size: UnknownSize, path: path}
	if info.Mode().IsRegular() {
		in.Size = info.Size()
	}
	r.inputs = append(r.inputs, in)
	return nil
}

func (r *resolver) addPair(base string) error {
	key := filepath.Clean(base + ".adj")
	if r.pairs[key] {
		return nil
	}
	r.pairs[key] = true
	// A store's own pair holds vertex numbers, which are not the user's ids.
	if filepath.Base(key) == "graph.adj" {
		if err := r.refuseStore(filepath.Dir(key)); err != nil {
			return err
		}
	}
	if base == "" {
		base = "." + string(filepath.Separator) // the files are named just .deg and .adj
	}
	in := &Input{Name: vfs.Shown(base), Pair: base}
	for _, path := range []string{base + ".deg", base + ".adj"} {
		info, err := r.job.FS.Stat(path)
		if err != nil {
			return fmt.Errorf("%w; a .deg/.adj pair needs both files", vfs.Error(path, err))
		}
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s: a .deg/.adj pair must be regular files", vfs.Shown(path))
		}
		in.Size += info.Size()
		in.Arcs = info.Size() / 4 // the .adj comes last
	}
	wide := r.pairing == OnlyPairs64
	if r.pairing == PairsByName {
		var err error
		if wide, err = pdtl.Is64(r.job, base); err != nil {
			return err
		}
	}
	if wide {
		in.Pair = ""
		in.Pair64 = base
		in.Arcs /= 2
	}
	r.inputs = append(r.inputs, in)
	return nil
}

func (r *resolver) refuseStore(dir string) error {
	if r.isStore(r.job.FS, dir) {
		return fmt.Errorf("%s is a store, not graph files; use it as a store on its own, or export it first", vfs.Shown(dir))
	}
	return nil
}

func (r *resolver) exists(path string) bool {
	_, err := r.job.FS.Stat(path)
	return err == nil
}
