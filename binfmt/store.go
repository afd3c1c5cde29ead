// Package binfmt opens, checks and queries stores.
//
// A store is a directory that holds one simple, undirected graph, ready for
// counting: package orient builds it and package mgt reads it. Every block of it
// is checked against a checksum before use, so damage gives an error and never a
// wrong answer. docs/store-format.md describes the bytes.
package binfmt

import (
	"context"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/changelog"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// Errors to test for with errors.Is. The returned error also names the file.
var (
	ErrNotStore = errNotStore // the path holds something else
	ErrDamaged  = errDamaged  // a file is missing, cut short or changed
	ErrVersion  = errVersion  // the store's format is newer than this code
)

// These keep the engine's names out of the documentation.
var (
	errNotStore = store.ErrNotStore
	errDamaged  = store.ErrDamaged
	errVersion  = store.ErrVersion
	errNoVertex = store.ErrNoVertex
)

// A Store is an open store, which [Open] and package orient return. It is opaque, and
// safe for concurrent use. Calls on one that is closed give an error that matches
// [io/fs.ErrClosed].
type Store opaqueStore

type opaqueStore = store.Store

func (s *Store) impl() *store.Store { return (*store.Store)(s) }

// Options are the resources of a call. The zero value is ready to use.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
}

// IsStore reports whether dir is a store, though perhaps a damaged one.
func IsStore(dir string) bool { return store.Is(vfs.OS{}, dir) }

// Open opens the store in dir, without reading the graph. The result stays the
// same graph while it is open, whatever updates follow.
//
// The options matter only if an update has left a log of changes. The first Open
// after it then copies the graph with the changes folded in, and keeps the copy in
// the store's directory for later ones or, if it cannot write there, in scratch
// space until Close.
func Open(ctx context.Context, dir string, opts Options) (*Store, error) {
	j, err := call.Start(ctx, opts.Budget, opts.Progress, "")
	if err != nil {
		return nil, err
	}
	defer j.Finish()
	s, err := changelog.OpenCurrent(j, dir)
	return (*Store)(s), err
}

// Close closes the store, and removes it if it is temporary.
func (s *Store) Close() error { return s.impl().Close() }

// An IDKind says what the ids of a graph are.
type IDKind string

// The kinds of ids.
const (
	Int64   IDKind = "int64"   // integers that all fit an int64
	Uint64  IDKind = "uint64"  // integers that all fit a uint64, but not an int64
	Integer IDKind = "integer" // integers of which some need each of those
	Text    IDKind = "text"    // anything else
)

// Info is the sizes of a store.
type Info struct {
	Vertices  int64
	Edges     int64
	MaxDegree int64
	IDs       IDKind
	Bytes     int64 // on disk
}

// Info returns the store's sizes.
func (s *Store) Info() Info {
	shape := s.impl().Shape()
	return Info{
		Vertices: shape.Vertices, Edges: shape.Edges, MaxDegree: shape.MaxDegree,
		IDs: IDKind(shape.Kind.String()), Bytes: shape.Bytes(),
	}
}

// Verify reads the whole store, with its derived files. If it is damaged, the error
// says in which file and where, and matches [ErrDamaged].
func (s *Store) Verify(ctx context.Context, opts Options) error {
	j, err := s.impl().Start(ctx, opts.Budget, opts.Progress)
	if err != nil {
		return err
	}
	defer j.Finish()
	return s.impl().Verify(j)
}
