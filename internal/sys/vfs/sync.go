package vfs

import "context"

// syncStep is what a slow disk writes in about a third of a second.
const syncStep = 32 << 20

// A writeBacker can send a range of a file to the disk, and wait until it is there.
type writeBacker interface {
	writeBack(off, n int64, wait bool) error
}

// Sync is f.Sync, which cannot be interrupted and may have gigabytes to write.
// Where the system allows, those go first, in steps between which ctx is heeded.
func Sync(ctx context.Context, f interface{ Sync() error }) error {
	if file, ok := f.(interface {
		File
		writeBacker
	}); ok {
		info, err := file.Stat()
		if err != nil {
			return err
		}
		for off := int64(0); off+syncStep < info.Size() && ctx.Err() == nil; off += syncStep {
			// The next step is under way, so the disk never idles.
			if err := file.writeBack(off, 2*syncStep, false); err != nil {
				return err
			}
			if err := file.writeBack(off, syncStep, true); err != nil {
				return err
			}
		}
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return f.Sync()
}
