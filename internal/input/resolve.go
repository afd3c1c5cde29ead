// Package input turns the paths that a user names into bytes: it finds the
// files, and takes off compression and byte order marks, by content. It knows
// nothing of what the bytes mean.
package input

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/dmgt-go/dmgt/internal/job"
)

// An Input is a file, a stream or a .deg/.adj pair. It holds nothing open.
type Input struct {
	Name string // for messages, and safe to print
	Size int64  // bytes as stored, or -1 for a stream
	Pair string // the base name of a pair, or empty
	Arcs int64  // the neighbours in a pair's .adj

	path   string
	reader io.Reader   // of a stream that has no path
	taken  atomic.Bool // the stream has been opened
}

// Pairing says which paths name a .deg/.adj pair.
type Pairing int

const (
	PairsByName Pairing = iota // those whose names say so
	NoPairs
	OnlyPairs
)

// Stream returns the input that r holds.
func Stream(name string, r io.Reader, pairing Pairing) (*Input, error) {
	if pairing == OnlyPairs {
		return nil, fmt.Errorf("%s: a .deg/.adj pair is two files, and cannot be read from a stream", printable(name))
	}
	return &Input{Name: printable(name), Size: -1, reader: r}, nil
}

// Resolve returns the inputs that paths name, at least one. It opens no file.
func Resolve(j *job.Job, paths []string, pairing Pairing) ([]*Input, error) {
	if len(paths) == 0 {
		return nil, errors.New("no graph was named")
	}
	r := resolver{job: j, pairing: pairing, pairs: map[string]bool{}}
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
	}
	return named(path, err)
}

func (r *resolver) addStdin() error {
	if r.stdin {
		return nil
	}
	in, err := Stream("stdin", os.Stdin, r.pairing)
	r.inputs, r.stdin = append(r.inputs, in), true
	return err
}

func (r *resolver) addDir(dir string) error {
	if err := r.refuseStore(dir); err != nil {
		return err
	}
	entries, err := r.job.FS.ReadDir(dir)
	if err != nil {
		return named(dir, err)
	}
	parts := 0
	for _, entry := range entries {
		if name := entry.Name(); name[0] == '.' || name[0] == '_' {
			continue
		}
		parts++
		path := filepath.Join(dir, entry.Name())
		info, err := r.job.FS.Stat(path) // unlike the entry, this follows a link
		if err != nil {
			return named(path, err)
		}
		// Whether a subdirectory is read changes the graph, so neither is assumed.
		if info.IsDir() {
			return fmt.Errorf("%s: a directory among part files; name the files to read instead", printable(path))
		}
		if err := r.addFile(path, info); err != nil {
			return err
		}
	}
	if parts == 0 {
		return fmt.Errorf("%s: the directory holds no part files", printable(dir))
	}
	return nil
}

func (r *resolver) addFile(path string, info fs.FileInfo) error {
	if err := r.job.Err(); err != nil {
		return err
	}
	if ext := filepath.Ext(path); r.pairing != NoPairs && (ext == ".deg" || ext == ".adj") {
		return r.addPair(strings.TrimSuffix(path, ext))
	}
	if r.pairing == OnlyPairs {
		return r.addPair(path)
	}
	in := &Input{Name: printable(path), Size: -1, path: path}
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
	in := &Input{Name: printable(base), Pair: base}
	for _, path := range []string{base + ".deg", base + ".adj"} {
		info, err := r.job.FS.Stat(path)
		if err != nil {
			return fmt.Errorf("%w; a .deg/.adj pair needs both files", named(path, err))
		}
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s: a .deg/.adj pair must be regular files", printable(path))
		}
		in.Size += info.Size()
		in.Arcs = info.Size() / 4 // the .adj comes last
	}
	r.inputs = append(r.inputs, in)
	return nil
}

func (r *resolver) refuseStore(dir string) error {
	if r.exists(filepath.Join(dir, "manifest.json")) && r.exists(filepath.Join(dir, "graph.adj")) {
		return fmt.Errorf("%s is a store, not graph files; use it as a store on its own, or export it first", printable(dir))
	}
	return nil
}

func (r *resolver) exists(path string) bool {
	_, err := r.job.FS.Stat(path)
	return err == nil
}

// named puts name in front of the cause of err, in place of a system call's
// name and its raw path.
func named(name string, err error) error {
	if failed, ok := err.(*fs.PathError); ok {
		err = failed.Err
	}
	return fmt.Errorf("%s: %w", printable(name), err)
}

// printable quotes a name that could break a line or command a terminal.
func printable(name string) string {
	if name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		return strconv.Quote(name)
	}
	return name
}
