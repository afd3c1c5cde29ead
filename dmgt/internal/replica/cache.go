package replica

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A Cache is the copies and pieces on a client's disks. Each is an entry: a
// directory of one name on every disk, with files that are striped over them.
// When there is no room, the entry that has gone unused for longest is evicted.
// It is safe for concurrent use.
type Cache struct {
	fsys  vfs.FS
	dirs  []string // one on each disk
	locks []io.Closer
	limit int64
	tag   string // of the disks and their order, on which the striping depends

	mu      sync.Mutex
	entries map[string]*entry
	held    int64
}

type entry struct {
	name    string
	bytes   int64
	users   int
	used    time.Time
	filling chan struct{} // holds a token while the files are written or removed
}

// Without a limit the entries take this many fifths of the room on the disks, which
// leaves some for scratch files and for other programs.
const defaultFifths = 4

// OpenCache claims a directory of its own in each of parents. The entries take up to
// limit bytes in all; if that is 0, up to four fifths of the room on the disks.
func OpenCache(fsys vfs.FS, parents []string, limit int64) (*Cache, error) {
	c := &Cache{fsys: fsys, limit: limit, entries: map[string]*entry{}}
	tag := fnv.New32a()
	for _, parent := range parents {
		dir, lock, err := vfs.ClaimDir(fsys, parent, "dmgt-copies-")
		if err != nil {
			return nil, errors.Join(fmt.Errorf("%s: cannot keep copies there: %w", parent, vfs.Cause(err)), c.Close())
		}
		c.dirs = append(c.dirs, dir)
		c.locks = append(c.locks, lock)
		c.findEntries(dir)
		fmt.Fprintln(tag, dir)
	}
	c.tag = fmt.Sprintf("%08x", tag.Sum32())
	c.evict(c.room())
	return c, nil
}

// findEntries counts what earlier clients left in a directory. What cannot be listed
// is not counted, and is written anew when it is needed.
func (c *Cache) findEntries(dir string) {
	found, _ := c.fsys.ReadDir(dir)
	for _, d := range found {
		info, err := d.Info()
		if err != nil || !d.IsDir() {
			continue
		}
		e := c.entry(d.Name())
		e.used = info.ModTime()
		files, _ := c.fsys.ReadDir(filepath.Join(dir, e.name))
		for _, file := range files {
			if info, err := file.Info(); err == nil {
				e.bytes += info.Size()
				c.held += info.Size()
			}
		}
	}
}

// Close lets other clients have the directories.
func (c *Cache) Close() (err error) {
	for _, lock := range c.locks {
		err = errors.Join(err, lock.Close())
	}
	return err
}

// Tag is the same whenever the same directories are opened.
func (c *Cache) Tag() string { return c.tag }

// Room returns the bytes that entries may take, those that they take now included.
func (c *Cache) Room() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.room()
}

func (c *Cache) room() int64 {
	room := int64(1 << 60)
	if free, known := vfs.StripedRoom(c.fsys, c.dirs); known {
		room = min(room, c.held+free)
	}
	if c.limit > 0 {
		return min(c.limit, room)
	}
	return room / 5 * defaultFifths
}

func (c *Cache) entry(name string) *entry {
	if c.entries[name] == nil {
		c.entries[name] = &entry{name: name, filling: make(chan struct{}, 1)}
	}
	return c.entries[name]
}

// open opens a file of an entry for reading and writing, and makes it if need be.
func (c *Cache) open(e *entry, name string) (*vfs.Striped, error) {
	return vfs.Stripe(c.dirs, func(dir string) (vfs.File, error) {
		return c.fsys.OpenIn(dir, filepath.Join(e.name, name), os.O_RDWR|os.O_CREATE)
	})
}

// fill calls write while nobody else writes the entry. Unless that fails, the
// entry is safe from eviction until release.
func (c *Cache) fill(ctx context.Context, name string, write func(*entry) error) (*entry, error) {
	c.mu.Lock()
	e := c.entry(name + "-" + c.tag)
	e.users++
	c.mu.Unlock()
	var err error
	select {
	case e.filling <- struct{}{}:
		for _, dir := range c.dirs {
			err = errors.Join(err, vfs.MkdirAll(c.fsys, filepath.Join(dir, e.name), 0o700))
		}
		if err == nil {
			err = write(e)
		}
		<-e.filling
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		c.release(e, false)
		return nil, err
	}
	return e, nil
}

// release ends a use of an entry, and removes it if asked to.
func (c *Cache) release(e *entry, remove bool) {
	if remove {
		e.filling <- struct{}{}
		defer func() { <-e.filling }()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	e.users--
	e.used = time.Now()
	if remove {
		c.remove(e)
		return
	}
	for _, dir := range c.dirs {
		_ = c.fsys.Touch(filepath.Join(dir, e.name)) // only the order of eviction depends on it
	}
}

func (c *Cache) remove(e *entry) {
	for _, dir := range c.dirs {
		_ = c.fsys.RemoveAll(filepath.Join(dir, e.name)) // what stays is counted again at the next start
	}
	c.held -= e.bytes
	e.bytes = 0
	if e.users == 0 {
		delete(c.entries, e.name)
	}
}

// InUse returns the bytes of the entries that cannot be evicted now.
func (c *Cache) InUse() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.inUse()
}

func (c *Cache) inUse() (bytes int64) {
	for _, e := range c.entries {
		if e.users > 0 {
			bytes += e.bytes
		}
	}
	return bytes
}

// evict reports whether it could bring the entries down to the given bytes.
func (c *Cache) evict(bytes int64) bool {
	inUse := c.inUse()
	for inUse <= bytes && c.held > bytes {
		var oldest *entry
		for _, e := range c.entries {
			if e.users == 0 && (oldest == nil || e.used.Before(oldest.used)) {
				oldest = e
			}
		}
		c.remove(oldest)
	}
	return inUse <= bytes
}

// reserve makes room for an entry to grow to the given size, and if it is being
// written now counts it at that size.
func (c *Cache) reserve(e *entry, size int64, now bool) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	growth := size - e.bytes
	if growth <= 0 {
		return nil
	}
	if room := c.room(); !c.evict(room - growth) {
		return fmt.Errorf("%s: %w: at least %s of the graph must be held, and there is room for %s in all",
			filepath.Dir(c.dirs[0]), extmem.ErrNoSpace, humanize.IBytes(uint64(size)), humanize.IBytes(uint64(room)))
	}
	if now {
		c.held += growth
		e.bytes = size
	}
	return nil
}
