package unpack

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
)

// The files in testdata were written by the xz and lz4 commands themselves.
// testdata/make.py has the options of each, and makes them again.

func draws(n int) (numbers []int) {
	x := uint32(1)
	for range n {
		x = (x*1103515245 + 12345) % (1 << 31)
		numbers = append(numbers, int(x>>16))
	}
	return numbers
}

// contentOf returns what make.py put in a fixture, which the start of its name tells.
func contentOf(name string) []byte {
	var edges, content []byte
	for i, x := range draws(600) {
		edges = fmt.Appendf(edges, "%d %d\n", i/7, x%500)
	}
	switch kind, _, _ := strings.Cut(strings.TrimSuffix(name, filepath.Ext(name)), "-"); kind {
	case "empty":
	case "noise":
		for _, x := range draws(3000) {
			content = append(content, byte(x))
		}
	case "medium":
		content = contentOf("long")[:200_000]
	case "long":
		for _, x := range draws(1500) {
			content = append(content, edges[x%4000:]...)
		}
	default:
		content = edges
	}
	return content
}

func fixture(t *testing.T, name string) []byte {
	t.Helper()
	stored, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

// decode returns what m makes of a stream in a budget of the given bytes.
func decode(t *testing.T, m *Method, stored io.Reader, memory int64) ([]byte, error) {
	t.Helper()
	j, err := call.Start(t.Context(), extmem.Budget{Memory: memory}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	d, err := New(j, m, 16<<10)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Free()
	d.Start(bufio.NewReader(stored), func(int64) error { return nil })
	defer d.Stop()
	return io.ReadAll(d)
}

func methodOf(t *testing.T, stored []byte) *Method {
	t.Helper()
	m := Detect(bufio.NewReader(bytes.NewReader(stored)))
	if m == nil {
		t.Fatal("no compression was detected")
	}
	return m
}

func TestFilesFromTheTools(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.[xl]z*")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no fixtures: %v", err)
	}
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			// Only a long xz file needs the whole dictionary that its header asks for.
			memory := int64(extmem.MinMemory)
			if name == "long.xz" {
				memory = 9 << 20
			}
			stored := fixture(t, name)
			got, err := decode(t, methodOf(t, stored), bytes.NewReader(stored), memory)
			if strings.HasPrefix(name, "filter-") {
				if !errors.Is(err, errors.ErrUnsupported) {
					t.Errorf("got %v, want a refusal of the filter", err)
				}
			} else if want := contentOf(name); err != nil || !bytes.Equal(got, want) {
				t.Errorf("got %d bytes for %d, and the error %v", len(got), len(want), err)
			}
		})
	}
}

func TestDamageToFilesFromTheTools(t *testing.T) {
	for _, name := range []string{"default.xz", "check-crc32.xz", "check-sha256.xz", "threads.xz", "default.lz4", "medium-checked.lz4"} {
		stored := fixture(t, name)
		m := methodOf(t, stored)
		for at := len(stored) - 1; at > 0; at -= 1 + (len(stored)-at)/16 {
			if _, err := decode(t, m, bytes.NewReader(stored[:at]), 9<<20); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("%s: a cut at %d gave %v", name, at, err)
			}
			flipped := bytes.Clone(stored)
			flipped[at] ^= 1
			if got, err := decode(t, m, bytes.NewReader(flipped), 9<<20); err == nil && !bytes.Equal(got, contentOf(name)) {
				t.Errorf("%s: a flip at %d gave other content", name, at)
			}
		}
	}
}

type panickingReader struct{}

func (panickingReader) Read([]byte) (int, error) { panic("the reader is broken") }

func TestAPanicReachesTheReader(t *testing.T) {
	defer func() {
		if value := recover(); value != "the reader is broken" {
			t.Errorf("recovered %v", value)
		}
	}()
	_, _ = decode(t, XZ, panickingReader{}, extmem.MinMemory)
}
