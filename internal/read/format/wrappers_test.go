package format_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/read/format"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/input/members"
)

// packed returns text in each wrapper, as independent encoders write it.
func packed(text string) map[string][]byte {
	all := map[string][]byte{}
	for name, open := range map[string]func(io.Writer) (io.Writer, io.Closer){
		"gzip": func(w io.Writer) (io.Writer, io.Closer) { z := gzip.NewWriter(w); return z, z },
		"lz4":  func(w io.Writer) (io.Writer, io.Closer) { z := lz4.NewWriter(w); return z, z },
		"zstd": func(w io.Writer) (io.Writer, io.Closer) { z, _ := zstd.NewWriter(w); return z, z },
		"xz": func(w io.Writer) (io.Writer, io.Closer) {
			z, _ := xz.WriterConfig{DictCap: 64 << 10, BlockSize: 200 << 10}.NewWriter(w)
			return z, z
		},
		"zip": func(w io.Writer) (io.Writer, io.Closer) {
			z := zip.NewWriter(w)
			member, _ := z.Create("g.txt")
			return member, z
		},
		"tar": func(w io.Writer) (io.Writer, io.Closer) {
			z := tar.NewWriter(w)
			z.WriteHeader(&tar.Header{Name: "g.txt", Size: int64(len(text))})
			return z, z
		},
	} {
		var b bytes.Buffer
		w, c := open(&b)
		io.WriteString(w, text)
		c.Close()
		all[name] = b.Bytes()
	}
	return all
}

// unpacked returns up to 1 MiB of each text that a stream holds.
func unpacked(t *testing.T, stored []byte) (string, error) {
	j, err := call.Start(t.Context(), extmem.Budget{Memory: 32 << 20, TempDirs: []string{t.TempDir()}}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	free := j.Free()
	in, _ := input.Stream("g", bytes.NewReader(stored), format.Pairing(""))
	opener := input.Opener{Job: j}
	var text strings.Builder
	err = opener.Each(in, func(c *input.Content) error {
		if err := c.AsText(); err != nil {
			return err
		}
		if _, err := io.CopyN(&text, c, 1<<20); err != io.EOF {
			return fmt.Errorf("not read to its end: %w", err)
		}
		return nil
	})
	opener.Close()
	if j.Free() != free {
		t.Errorf("%d bytes were not given back", free-j.Free())
	}
	return text.String(), err
}

func TestRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var text []byte
	for i := range 40000 {
		text = fmt.Appendf(text, "%d %d%s\n", i/9, random.IntN(1<<random.IntN(20)), strings.Repeat(" ", i%999/998*700))
	}
	for name, stored := range packed(string(text)) {
		if got, err := unpacked(t, stored); err != nil || got != string(text) {
			t.Errorf("%s: got %d of %d bytes, and %v", name, len(got), len(text), err)
		}
	}
}

func TestCutsAndFlips(t *testing.T) {
	text := strings.Repeat("1 2\n2 3\n", 9)
	for name, stored := range packed(text) {
		// Less is no wrapper yet, and a tar archive is whole after one block of zeros.
		first := 6
		end := len(stored)
		step := 1
		switch name {
		case "zip":
			first = 31
		case "tar":
			first = 272
			end = end - 512
			step = 16
		}
		for n := first; n < end; n += step {
			if _, err := unpacked(t, stored[:n]); err == nil {
				t.Errorf("%s: a cut at %d went unnoticed", name, n)
			}
			flipped := bytes.Clone(stored)
			flipped[n] ^= 4
			if got, err := unpacked(t, flipped); name != "tar" && name != "zip" && err == nil && got != text {
				t.Errorf("%s: a flip at %d gave %q", name, n, got)
			}
		}
	}
}

func TestText(t *testing.T) {
	for stored, want := range map[string]string{
		"\xff\xfe\xe9\x00 \x00=\xd8\x00\xde":      "é 😀",
		"\x001\x00 \x002\x00\n":                   "1 2\n",
		"1\x00\x00\x00 \x00\x00\x002\x00\x00\x00": "1 2",
		"1\x1a\x1a 2\n\x1a\x1a":                   "1\x1a\x1a 2\n",
	} {
		if got, err := unpacked(t, []byte(stored)); err != nil || got != want {
			t.Errorf("%q: got %q and %v", stored, got, err)
		}
	}
}

func TestMembers(t *testing.T) {
	for names, want := range map[string]string{
		"k/README.k k/meta.k k/out.k k/ent.k.name":   "k/out.k",
		"f.gml f.txt __MACOSX/._f.gml":               "f.gml",
		"m/m.mtx m/m_b.mtx m/m_name.txt":             "m/m.mtx",
		"x_edges.csv x_target.csv x_features.json":   "x_edges.csv",
		"d=1/part-0-ab.csv d=2/part-1-9f.csv.gz":     "d=1/part-0-ab.csv d=2/part-1-9f.csv.gz",
		"w.graph w.properties w.offsets readme.html": "w.graph",
		"karate.gml dolphins.gml":                    "",
		"nodes.csv labels.csv":                       "",
	} {
		var files []members.File
		for name := range strings.FieldsSeq(names) {
			files = append(files, members.File{Path: name, Size: 9})
		}
		choice, err := members.Choose(files, members.Archive)
		var got []string
		for _, i := range choice.Read {
			got = append(got, files[i].Path)
		}
		if strings.Join(got, " ") != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q and %v", names, got, err)
		}
	}
}

func FuzzWrappers(f *testing.F) {
	for _, stored := range packed(strings.Repeat("1 2\n20 30\n", 30)) {
		f.Add(stored)
	}
	f.Fuzz(func(t *testing.T, stored []byte) {
		if _, err := unpacked(t, stored); err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("the error has several lines: %q", err)
		}
	})
}
