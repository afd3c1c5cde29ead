// Package settings holds all that a context can change about a call of the library.
// A job reads it once, when it starts, and nothing else looks into a context.
package settings

import (
	"context"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// Settings are choices that no public option offers.
type Settings struct {
	// FS is the file system. Tests replace it to make operations fail.
	FS vfs.FS

	// WatchHeap, unless it is nil, hears of the bytes of a budget that move to the Go
	// heap or, if negative, back. Any goroutine may call it. A program that limits the
	// heap needs this to move its limit along.
	WatchHeap func(bytes int64)

	// NoteIgnored makes readers note the first input that has weights, and the first
	// that has directions. That is worth saying only where a user may expect them to count.
	NoteIgnored bool

	// OnlyCounted promises that a temporary store from an import is given to plain counts
	// alone, one at a time. It then has no ids, and stays in memory while there is room.
	OnlyCounted bool

	// Cluster, unless it is nil, takes work to other machines. Each kind of work has
	// its own interface for it, such as pass.Cluster.
	Cluster any
}

type key struct{}

// From returns the settings of ctx, or the defaults if it has none.
func From(ctx context.Context) Settings {
	if s, ok := ctx.Value(key{}).(Settings); ok {
		return s
	}
	return Settings{FS: vfs.OS{}}
}

// With returns a context whose settings are those of ctx after a change.
func With(ctx context.Context, change func(*Settings)) context.Context {
	s := From(ctx)
	change(&s)
	return context.WithValue(ctx, key{}, s)
}

// WithFS returns a context under which every call uses fsys.
func WithFS(ctx context.Context, fsys vfs.FS) context.Context {
	return With(ctx, func(s *Settings) { s.FS = fsys })
}
