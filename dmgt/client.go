package dmgt

import (
	"context"

	"github.com/dmgt-go/dmgt/dmgt/internal/client"
	"github.com/dmgt-go/dmgt/dmgt/internal/queue"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// ClientOptions says what a client has to work with. The zero value is ready to use.
type ClientOptions struct {
	// Budget covers the client's connection too. Its scratch space is in Dirs
	// unless it names other directories.
	Budget   extmem.Budget
	Security Security

	// Dirs is where copies of graphs are kept, striped over all of them. Empty means
	// a directory in the user's cache.
	Dirs []string
	// MaxBytes limits the copies; those unused for longest make room for new ones.
	// Zero means four fifths of the room on the disks.
	MaxBytes int64
	// Shared is directories whose stores are read in place. A client reads no
	// other store.
	Shared []string

	// Note, unless nil, is told of connections, jobs and faults. It is never called
	// concurrently.
	Note func(string)
}

// RunClient works for the masters at url until ctx ends, and then returns nil. It
// waits for a server that is not up yet, and for one that has gone to come back.
func RunClient(ctx context.Context, url string, opts ClientOptions) error {
	if len(opts.Dirs) == 0 {
		opts.Dirs = []string{vfs.CacheDir("copies")}
	}
	if len(opts.Budget.TempDirs) == 0 {
		opts.Budget.TempDirs = opts.Dirs
	}
	j, err := call.Start(ctx, opts.Budget, nil, "")
	if err != nil {
		if ctx.Err() != nil {
			return nil // It was stopped before it began.
		}
		return err
	}
	defer j.Finish()
	return client.Run(j, client.Options{
		URL:      url,
		Security: queue.Security(opts.Security),
		Dirs:     opts.Dirs,
		MaxBytes: opts.MaxBytes,
		Shared:   opts.Shared,
		Note:     notifier(opts.Note),
	})
}
