package graphio_test

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/dmgt-go/dmgt/graphio"
)

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// stalled returns a reader of head that then calls onStall and blocks until
// the test is over, at which point it writes to the buffer that it was given.
func stalled(t *testing.T, head string, onStall func()) io.Reader {
	return io.MultiReader(strings.NewReader(head), readerFunc(func(p []byte) (int, error) {
		onStall()
		<-t.Context().Done()
		clear(p)
		return len(p), nil
	}))
}

func TestCancelWhileBlocked(t *testing.T) {
	for _, head := range []string{"", "1 2\n3", gz(pathGraph(1000))[:500]} {
		ctx, cancel := context.WithCancel(t.Context())
		src, _ := graphio.FromReader("g", stalled(t, head, cancel), graphio.Options{})
		if _, err := new(importer).read(ctx, t, src); err != context.Canceled {
			t.Errorf("after %.20q: got %v", head, err)
		}
	}
}

func TestStreamFaults(t *testing.T) {
	endless := readerFunc(func(p []byte) (int, error) { return copy(p, strings.Repeat("1", len(p))), nil })
	broken := func(head string) io.Reader {
		return io.MultiReader(strings.NewReader(head), iotest.ErrReader(errors.New("no signal")))
	}
	for _, c := range []struct {
		r    io.Reader
		want string
	}{
		{stalled(t, pathGraph(20000)+"1\n", func() {}), "g:20001: expected two ids, found one"},
		{stalled(t, gz(pathGraph(20000)+"1\n"), func() {}), "g:20001: expected two ids, found one"},
		{io.MultiReader(strings.NewReader("1 2\n"), endless), "g:2: the line is longer than 1.0 MiB"},
		{broken(""), "g: no signal"},
		{broken("1 2\n3"), "g: no signal"},
		{broken(gz("1 2\n")[:15]), "g: no signal"},
		{readerFunc(func([]byte) (int, error) { return 0, nil }), "g: " + io.ErrNoProgress.Error()},
		{iotest.DataErrReader(strings.NewReader("1 2\n3 4")), "1-2 3-4"},
	} {
		src, err := graphio.FromReader("g", c.r, graphio.Options{})
		if got := outcome(t, src, err); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestReadTwice(t *testing.T) {
	for i, src := range fileAndStream(t, "1 2", graphio.Options{}) {
		want := []string{"1-2", "g: the stream has been read already, and cannot be read twice"}[i]
		if first, second := outcome(t, src, nil), outcome(t, src, nil); first != "1-2" || second != want {
			t.Errorf("got %q and then %q, want %q", first, second, want)
		}
	}
}

func TestStdin(t *testing.T) {
	inFolder(t, map[string]string{"in": "1 2", "g": "3 4"})
	f, err := os.Open("in")
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	defer func(stdin *os.File) { os.Stdin = stdin }(os.Stdin)
	os.Stdin = f
	src, err := graphio.Open(t.Context(), graphio.Options{}, "-", "g", "-")
	if got := outcome(t, src, err); got != "1-2 3-4" {
		t.Errorf("got %q", got)
	}
}
