//go:build unix

package outfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func put(t *testing.T, path, text string) {
	t.Helper()
	f, err := Create(t.Context(), path)
	must(t, err)
	_, err = io.WriteString(f, text)
	must(t, err)
	must(t, Commit([]*File{f}))
}

func holds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want || err != nil {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func TestOnlyCommitReplaces(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("out", []byte("old"), 0o600))
	f, err := Create(t.Context(), "out")
	must(t, err)
	_, err = io.WriteString(f, "half")
	must(t, err)
	f.Abort()
	holds(t, "out", "old")

	put(t, "out", "new")
	holds(t, "out", "new")
	if info, err := os.Stat("out"); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("a private file became %v, %v", info, err)
	}
	if entries, _ := os.ReadDir("."); len(entries) != 1 {
		t.Errorf("left %v", entries)
	}
}

func TestLinksAreFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("a/b", 0o777))
	must(t, os.Symlink("a/b", "short"))
	must(t, os.Symlink("../target", "a/b/link"))
	must(t, os.Symlink("short/link", "out"))
	for _, text := range []string{"while it dangles", "again"} {
		put(t, "out", text)
		holds(t, "a/target", text)
	}
	if _, err := os.Readlink("out"); err != nil {
		t.Error(err)
	}
}

func TestBadPathsFailAtOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("dir", 0o777))
	must(t, os.Symlink("loop", "loop"))
	for path, want := range map[string]string{
		"dir":         "dir: is a directory",
		"new/":        "new/: is a directory",
		"none/out":    "none/out: no such file",
		"none/\x1b[m": `"none/\x1b[m": no such file`,
		"loop":        "loop: too many levels",
		"":            "the name of the output file is empty",
	} {
		if _, err := Create(t.Context(), path); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", path, err, want)
		}
	}
}

func TestDescriptorIsAppendedTo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	must(t, os.WriteFile(path, []byte("kept "), 0o666))
	log, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	must(t, err)
	defer log.Close()
	put(t, fmt.Sprint("/dev/fd/", log.Fd()), "added")
	holds(t, path, "kept added")
}

func TestNamedPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(path, 0o600))
	reader := func() *os.File {
		r, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		must(t, err)
		return r
	}

	r := reader()
	put(t, path, "through")
	if got, err := io.ReadAll(r); string(got) != "through" {
		t.Errorf("read %q, %v", got, err)
	}
	f, err := Create(t.Context(), path)
	must(t, err)
	must(t, r.Close())
	if _, err := f.Write([]byte("x")); !errors.Is(err, syscall.EPIPE) || !strings.HasPrefix(err.Error(), path) {
		t.Errorf("with no reader: %v", err)
	}
	f.Abort()
	if info, err := os.Stat(path); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		t.Fatalf("the pipe became %v, %v", info, err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if _, err := Create(ctx, path); !errors.Is(err, context.Canceled) {
		t.Errorf("waiting for a reader: %v", err)
	}
	must(t, reader().Close()) // ends the open that still waits
}
