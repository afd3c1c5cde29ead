package dmgt

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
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
		return err
	}
	defer j.Finish()
	a := j.Arena("a client")
	defer a.Free()
	if need := int64(linkBytes+minLaneBytes) / 15 * 16; j.Memory < need || !a.Reserve(linkBytes) {
		return &extmem.BudgetError{What: "a client", Have: j.Memory, Need: need}
	}
	shared, err := resolveDirs(opts.Shared)
	if err != nil {
		return err
	}
	cache, err := replica.OpenCache(opts.Dirs, opts.MaxBytes)
	if err != nil {
		return err
	}
	defer cache.Close()
	note := notifier(opts.Note)
	l, err := dial(url, opts.Security)
	for tries := 0; err != nil && notUp(err); tries++ {
		if tries == int(beat/eagerWait) {
			note("waiting for a master at %s", url)
		}
		if !sleep(ctx, redialWait(tries)) {
			return nil
		}
		l, err = dial(url, opts.Security)
	}
	if err != nil {
		return err
	}
	defer l.close()
	w := newWorker(j, j.Free(), l, note)
	w.cache = cache
	w.hello.Cache = cache.Tag()
	w.hello.Shares = len(shared) > 0
	w.inPlace = func(o *offer) (*store.Store, func()) { return findShared(shared, o) }
	return w.run(ctx)
}

func resolveDirs(dirs []string) (resolved []string, err error) {
	for _, dir := range dirs {
		path, err := filepath.Abs(dir)
		if err == nil {
			path, err = filepath.EvalSymlinks(path)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", dir, vfs.Cause(err))
		}
		resolved = append(resolved, path)
	}
	return resolved, nil
}

// findShared looks for an offer's store under the shared directories, and returns
// nil if it is not there. Machines may mount a directory in different places, so it
// tries every tail of the master's path. None can lead elsewhere.
func findShared(dirs []string, o *offer) (s *store.Store, done func()) {
	steps := strings.FieldsFunc(o.Path, func(r rune) bool { return r == '/' || r == '\\' })
	for _, dir := range dirs {
		root, err := os.OpenRoot(dir)
		if err != nil {
			continue
		}
		defer root.Close()
		for i := range len(steps) + 1 {
			tail := filepath.Join(append([]string{"."}, steps[i:]...)...)
			s, err := o.Store.OpenCopy(filepath.Join(dir, tail), func(c store.CopiedFile) (vfs.File, error) {
				if !filepath.IsLocal(tail) {
					return nil, errors.ErrUnsupported
				}
				return vfs.Wrap(root.Open(filepath.Join(tail, c.Name)))
			})
			if err == nil {
				return s, func() { _ = s.Close() } // it was only read
			}
		}
	}
	return nil, nil
}

// workLocally makes the master a client of its own job, with the memory that is free.
func (r *run) workLocally() (stop func(), err error) {
	a, memory := r.job.Arena("the master's own tasks"), r.job.Free()
	if !a.Lend(memory) {
		return nil, a.Err()
	}
	w := newWorker(r.job, memory, r.link, func(string, ...any) {})
	w.hello.Only, w.hello.Shares = r.id, true
	w.inPlace = func(*offer) (*store.Store, func()) { return r.store, func() {} }
	stopWorking := r.background(w.run)
	return func() { stopWorking(); a.Free() }, nil
}
