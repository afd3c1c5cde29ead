package replica

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

var errStuck = errors.New("the master sent a block that does not follow the last")

// A Copy is the lists of a whole store, in a cache.
type Copy struct {
	*store.Store
	cache *Cache
	entry *entry
}

// CopySize returns the bytes that a copy takes on the disks.
func CopySize(o store.Outline) (bytes int64) {
	for _, f := range o.CopiedFiles() {
		bytes += f.Size
	}
	return bytes
}

// Copy fetches what the cache still lacks of a store, through buf, which holds
// BlockBytes. Nothing is synced: the store's own checksums find what a power cut
// has spoilt.
func (c *Cache) Copy(ctx context.Context, o store.Outline, fetch Fetch, buf []byte) (*Copy, error) {
	e, err := c.fill(ctx, o.Digest[:32], func(e *entry) error {
		if err := c.reserve(e, CopySize(o), false); err != nil {
			return err
		}
		before := int64(0)
		for _, f := range o.CopiedFiles() {
			if err := c.copyFile(ctx, e, f, before, fetch, buf); err != nil {
				return err
			}
			before += f.Size
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	s, err := o.OpenCopy(filepath.Join(c.dirs[0], e.name), func(f store.CopiedFile) (vfs.File, error) { return c.open(e, f.Name) })
	if err != nil {
		c.release(e, errors.Is(err, store.ErrDamaged))
		return nil, err
	}
	return &Copy{s, c, e}, nil
}

func (c *Cache) copyFile(ctx context.Context, e *entry, file store.CopiedFile, before int64, fetch Fetch, buf []byte) (err error) {
	f, err := c.open(e, file.Name)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	at, err := f.Length()
	for at &^= 3; at < file.Size && err == nil; {
		var block []byte
		if block, _, err = fetch(ctx, Request{File: file.Name, From: Cursor{At: at}}, buf); err != nil {
			return err
		}
		end := at + int64(len(block))
		if end == at || end > file.Size {
			return errStuck
		}
		if err = c.reserve(e, before+end, true); err == nil {
			_, err = f.WriteAt(block, at)
		}
		at = end
	}
	return err
}

// Close ends the use of the copy. A damaged one is removed, to be fetched anew.
func (c *Copy) Close(damaged bool) {
	_ = c.Store.Close() // it was only read
	c.cache.release(c.entry, damaged)
}
