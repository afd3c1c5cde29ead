// Package formattest reads graphs for the tests of the formats, through the
// public API. Those tests must be in a package of their own, such as markup_test.
package formattest

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
)

const (
	memory = 8 << 20
	sinks  = 3
	// A reader that gives more edges and vertices than this gets ErrTooMuch.
	maxRecords = 1 << 20
	// Any input of a test is read long before this, unless the reader hangs.
	patience = 30 * time.Second
)

// ErrTooMuch is how the sinks stop a reader whose output would swamp a test.
var ErrTooMuch = errors.New("more edges and vertices than a test holds")

// A Result is what a reader made of its input. Ids are as the reader gave them.
type Result struct {
	Vertices []string    // distinct, sorted by bytes: those declared and those on edges
	Edges    [][2]string // sorted, with their direction, repeats and loops
	Notes    []string
	Err      error
}

// String returns the error's text, or else the edges and then the vertices that
// are on none, as in "1-2 2-3 7".
func (r Result) String() string {
	if r.Err != nil {
		return r.Err.Error()
	}
	var words []string
	onEdge := map[string]bool{}
	for _, e := range r.Edges {
		words = append(words, e[0]+"-"+e[1])
		onEdge[e[0]] = true
		onEdge[e[1]] = true
	}
	for _, v := range r.Vertices {
		if !onEdge[v] {
			words = append(words, v)
		}
	}
	return strings.Join(words, " ")
}

// Read reads content as a file of the given name, or as a stream if that is "-".
// Messages have the name without a directory.
func Read(t testing.TB, name string, content []byte, opts graphio.Options) Result {
	t.Helper()
	return ReadFiles(t, map[string][]byte{name: content}, opts, name)
}

// ReadFiles writes files to a new directory, and reads the given paths in it.
func ReadFiles(t testing.TB, files map[string][]byte, opts graphio.Options, paths ...string) (r Result) {
	t.Helper()
	dir, err := os.MkdirTemp("", "formattest")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	local := func(text string) string { return strings.ReplaceAll(text, dir+string(filepath.Separator), "") }
	opts.Note = func(note string) { r.Notes = append(r.Notes, local(note)) }
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()

	src, err := open(ctx, t, dir, files, opts, paths)
	if err == nil {
		err = r.collect(ctx, t, dir, feed.Unseal(src))
	}
	if ctx.Err() != nil {
		t.Fatalf("the reader hangs: %v", err)
	}
	if err != nil {
		r.Vertices = nil
		r.Edges = nil
		r.Err = localError{err, local(err.Error())}
	}
	return r
}

func open(ctx context.Context, t testing.TB, dir string, files map[string][]byte, opts graphio.Options, paths []string) (*graphio.Source, error) {
	if content, ok := files["-"]; ok {
		return graphio.FromReader("-", bytes.NewReader(content), opts)
	}
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	paths = slices.Clone(paths)
	for i := range paths {
		paths[i] = filepath.Join(dir, paths[i])
	}
	return graphio.Open(ctx, opts, paths...)
}

func (r *Result) collect(ctx context.Context, t testing.TB, dir string, src *feed.Source) error {
	j, err := call.Start(ctx, extmem.Budget{Memory: memory, Threads: sinks, TempDirs: []string{dir}}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	lists, feeds := make([]sink, sinks), make([]feed.Sink, sinks)
	for w := range lists {
		lists[w] = sink{t: t, vertices: map[string]bool{}}
		feeds[w] = &lists[w]
	}
	free := j.Free()
	err = src.Read(j, feeds)
	if j.Free() != free {
		t.Errorf("%d bytes of the budget were not given back", free-j.Free())
	}
	if err != nil {
		return err
	}
	vertices := map[string]bool{}
	for _, s := range lists {
		r.Edges = append(r.Edges, s.edges...)
		maps.Copy(vertices, s.vertices)
	}
	r.Vertices = slices.Sorted(maps.Keys(vertices))
	slices.SortFunc(r.Edges, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	return nil
}

// Fuzz is the body of a fuzz target. Whatever the content, the reader must end,
// give its budget back, give only valid ids, and keep its messages to one
// printable line.
func Fuzz(t testing.TB, name string, content []byte, opts graphio.Options) Result {
	t.Helper()
	r := Read(t, name, content, opts)
	messages := slices.Clone(r.Notes)
	if r.Err != nil {
		messages = append(messages, r.Err.Error())
	}
	for _, m := range messages {
		if m == "" || len(m) > 4<<10 || strings.ContainsFunc(m, func(c rune) bool { return c < ' ' || c == 0x7f }) {
			t.Errorf("the message %q is not one short printable line", m)
		}
	}
	return r
}

type localError struct {
	error
	text string
}

func (e localError) Error() string { return e.text }
func (e localError) Unwrap() error { return e.error }

type sink struct {
	t        testing.TB
	records  int64
	edges    [][2]string
	vertices map[string]bool
}

func (s *sink) Pairs(edges []uint64) error {
	for _, e := range edges {
		if err := s.Edge(strconv.AppendUint(nil, e>>32, 10), strconv.AppendUint(nil, e&(1<<32-1), 10)); err != nil {
			return err
		}
	}
	clear(edges)
	return nil
}

func (s *sink) Edge(u, v []byte) error {
	s.edges = append(s.edges, [2]string{s.see(u), s.see(v)})
	return s.count(1)
}

func (s *sink) Vertex(id []byte) error {
	s.see(id)
	return s.count(1)
}

func (s *sink) AllText() error { return nil }

func (s *sink) Vertices(first uint32, count int64) error {
	if err := s.count(count); err != nil {
		return err
	}
	for i := range count {
		s.vertices[strconv.FormatInt(int64(first)+i, 10)] = true
	}
	return nil
}

func (s *sink) see(id []byte) string {
	if len(id) == 0 || len(id) > feed.MaxIDBytes {
		s.t.Errorf("the reader gave an id of %d bytes", len(id))
	}
	text := string(id)
	s.vertices[text] = true
	return text
}

func (s *sink) count(n int64) error {
	s.records += min(n, maxRecords+1)
	if s.records > maxRecords {
		return ErrTooMuch
	}
	return nil
}
