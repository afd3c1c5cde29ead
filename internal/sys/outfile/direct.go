package outfile

import (
	"context"
	"io/fs"
	"os"
	"time"
)

// A direct is a file that is written in place. It is not opened through vfs.FS,
// which by design cannot write to a file that exists.
type direct struct {
	*os.File
	release func() bool // nil for a standard stream, which stays open
}

func (d direct) Close() error {
	if d.release == nil {
		return nil
	}
	d.release()
	return d.File.Close()
}

func openDirect(ctx context.Context, path string, info fs.FileInfo) (handle, error) {
	// Opening a standard stream anew would give it a second position, and what is
	// printed afterwards would overwrite the output.
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if own, err := stream.Stat(); err == nil && os.SameFile(info, own) && info.Mode()&fs.ModeDevice == 0 {
			return direct{File: stream}, nil
		}
	}
	flags := os.O_WRONLY
	if info.Mode().IsRegular() {
		flags |= os.O_APPEND
	}
	// Opening a named pipe waits for its reader, and so does writing to it.
	type opening struct {
		file *os.File
		err  error
	}
	opened := make(chan opening)
	go func() {
		file, err := os.OpenFile(path, flags, 0)
		select {
		case opened <- opening{file, err}:
		case <-ctx.Done():
			if err == nil {
				_ = file.Close() // nothing was written
			}
		}
	}()
	select {
	case o := <-opened:
		if o.err != nil {
			return nil, o.err
		}
		return direct{o.file, context.AfterFunc(ctx, func() { _ = o.file.SetWriteDeadline(time.Now()) })}, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
