//go:build unix

package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
)

// These tests wait for what a child does, never for a length of time.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A child is dmgt in a directory of its own, with the empty directory "t" in it.
type child struct {
	*exec.Cmd
	t      *testing.T
	stderr bytes.Buffer
}

func newChild(t *testing.T, program string, args ...string) *child {
	c := &child{Cmd: exec.CommandContext(t.Context(), program, args...), t: t}
	c.Dir = t.TempDir()
	c.Stderr = &c.stderr
	c.Env = append(os.Environ(), noRaceDelay, "TERM=xterm")
	if err := os.Mkdir(filepath.Join(c.Dir, "t"), 0o777); err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *child) start() {
	if err := c.Start(); err != nil {
		c.t.Fatal(err)
	}
}

func (c *child) signal(s syscall.Signal) {
	if err := c.Process.Signal(s); err != nil {
		c.t.Fatal(err)
	}
}

func (c *child) leftovers() []os.DirEntry { return must(os.ReadDir(filepath.Join(c.Dir, "t"))) }

// ends expects the child to end as given, and to leave nothing in "t".
func (c *child) ends(status int, stderr string) {
	c.t.Helper()
	err := c.Wait()
	if c.ProcessState.ExitCode() != status || c.stderr.String() != stderr {
		c.t.Errorf("ended with %v and %q, want status %d and %q", err, &c.stderr, status, stderr)
	}
	if left := c.leftovers(); len(left) > 0 {
		c.t.Errorf("left %v", left)
	}
}

// clique returns the edge list of a complete graph.
func clique(vertices int) (text []byte) {
	for u := range vertices {
		for v := range u {
			text = fmt.Appendf(text, "%d %d\n", u, v)
		}
	}
	return text
}

// startReading starts a child and returns once its import is waiting for more
// input: the text is more than a pipe holds.
func (c *child) startReading() io.Closer {
	stdin := must(c.StdinPipe())
	c.start()
	must(stdin.Write(clique(600)))
	return stdin
}

// startWriting starts a child and returns once it has rows to write, more than
// a pipe holds.
func (c *child) startWriting() io.Closer {
	c.Stdin = bytes.NewReader(clique(600))
	stdout := must(c.StdoutPipe())
	c.start()
	must(bufio.NewReader(stdout).ReadString('\n'))
	return stdout
}

func TestSignalStopsAnImport(t *testing.T) {
	for _, s := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		// Without --tmp, the work is done beside the output.
		for _, args := range []string{"count - --tmp t", "import - -o t/s", "list - -o t/rows.tsv"} {
			t.Run(s.String()+" "+strings.Fields(args)[0], func(t *testing.T) {
				if s == syscall.SIGHUP && signal.Ignored(s) {
					t.Skip("the child would inherit that SIGHUP is ignored")
				}
				c := newChild(t, "dmgt", strings.Fields(args)...)
				c.startReading()
				if len(c.leftovers()) == 0 {
					t.Error("the import is not working in t")
				}
				c.signal(s)
				c.ends(exitInterrupted, "dmgt: interrupted\n")
			})
		}
	}
}

func TestIgnoredHangUpStaysIgnored(t *testing.T) {
	c := newChild(t, "sh", "-c", "trap '' HUP; exec dmgt count - --tmp t")
	stdin := c.startReading()
	c.signal(syscall.SIGHUP)
	stdin.Close()
	c.ends(exitDone, "")
}

func TestReaderOfTheRows(t *testing.T) {
	for _, args := range []string{"list - --tmp t", "list - --tmp t -o /dev/stdout", "export - --tmp t -o -"} {
		t.Run("leaves "+args, func(t *testing.T) {
			c := newChild(t, "dmgt", strings.Fields(args)...)
			c.startWriting().Close()
			c.ends(exitDone, "")
		})
		t.Run("stalls "+args, func(t *testing.T) {
			c := newChild(t, "dmgt", strings.Fields(args)...)
			c.startWriting()
			c.signal(syscall.SIGINT)
			c.ends(exitInterrupted, "dmgt: interrupted\n")
		})
	}
}

// onTerminal gives a child a terminal of the given width as its standard error.
func onTerminal(c *child, width uint16) (screen, tty *os.File) {
	screen, tty, err := pty.Open()
	if err != nil {
		c.t.Skipf("no terminal: %v", err)
	}
	c.t.Cleanup(func() { screen.Close() })
	if err := pty.Setsize(screen, &pty.Winsize{Cols: width, Rows: min(width, 24)}); err != nil {
		c.t.Fatal(err)
	}
	c.Stderr = tty
	return screen, tty
}

func TestProgressOnATerminal(t *testing.T) {
	for _, width := range []uint16{0, 80} {
		c := newChild(t, "dmgt", "count", "-", "--tmp", "t")
		var stdout bytes.Buffer
		c.Stdout = &stdout
		screen, tty := onTerminal(c, width)
		stdin := c.startReading()
		tty.Close()
		shown := bufio.NewReader(screen)
		if line := must(shown.ReadString('\n')); !strings.Contains(line, "read") || !strings.Contains(line, "B/s") {
			t.Errorf("the bar is %q", line)
		}
		stdin.Close()
		rest, _ := io.ReadAll(shown) // a closed terminal ends in an error
		c.ends(exitDone, "")
		if last := rest[bytes.LastIndex(rest, []byte("\x1b[J"))+3:]; len(bytes.Trim(last, "\r ")) > 0 {
			t.Errorf("%q stays on the terminal", last)
		}
		if got, want := stdout.String(), fmt.Sprintln(600*599*598/6); got != want {
			t.Errorf("printed %q, want %q", got, want)
		}
	}
}

func TestQuietOnATerminal(t *testing.T) {
	c := newChild(t, "dmgt", "count", "-", "--tmp", "t", "--quiet")
	screen, tty := onTerminal(c, 80)
	c.startReading().Close()
	tty.Close()
	if shown, _ := io.ReadAll(screen); len(shown) > 0 {
		t.Errorf("showed %q", shown)
	}
	c.ends(exitDone, "")
}
