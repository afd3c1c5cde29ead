//go:build unix

package graphio_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// openPipe returns a named pipe that has no writer, and its source.
func openPipe(t *testing.T) (string, *graphio.Source) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := unix.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	src, err := graphio.Open(t.Context(), graphio.Options{}, path)
	if err != nil {
		t.Fatal(err)
	}
	return path, src
}

func TestNamedPipe(t *testing.T) {
	path, src := openPipe(t)
	go os.WriteFile(path, []byte(gz("1 2\n")), 0)
	if got := outcome(t, src, nil); got != "1-2" {
		t.Errorf("got %q", got)
	}
}

// A watchedFS calls onOpen before it opens a file.
type watchedFS struct {
	vfs.OS
	onOpen func()
}

func (w watchedFS) Open(name string) (vfs.File, error) {
	w.onOpen()
	return w.OS.Open(name)
}

func TestCancelWhileWaitingForWriter(t *testing.T) {
	path, src := openPipe(t)
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := new(importer).read(settings.WithFS(ctx, watchedFS{onOpen: cancel}), t, src); err != context.Canceled {
		t.Errorf("got %v", err)
	}
	if err := os.WriteFile(path, nil, 0); err != nil { // lets the abandoned open end
		t.Error(err)
	}
}
