package store

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const fixtures = "../../../binfmt/testdata/v1"

// addBodies seeds a fuzzer with the manifests that match a pattern, without their
// checksums, which a fuzzer would never hit.
func addBodies(f *testing.F, pattern string) {
	paths, _ := filepath.Glob(filepath.Join(fixtures, pattern, manifestName))
	if len(paths) == 0 {
		f.Fatal("no fixture matches ", pattern)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text[:len(text)-len(manifestEnd(nil))])
	}
}

func sealed(body []byte) []byte { return append(bytes.Clone(body), manifestEnd(body)...) }

func FuzzManifest(f *testing.F) {
	addBodies(f, "*")
	f.Fuzz(func(t *testing.T, body []byte) {
		shape, m, err := decodeManifest(sealed(body))
		if err != nil {
			return
		}
		text, _ := encodeLogged(shape, m.Digest, m.Log)
		again, _, err := decodeManifest(text)
		if err != nil || again != shape || shape.Bytes() < 0 || !filepath.IsLocal(m.Log.name()) {
			t.Errorf("%+v came back as %+v, %v", m, again, err)
		}
	})
}

func FuzzSetManifest(f *testing.F) {
	addBodies(f, "*/derived/*")
	f.Fuzz(func(t *testing.T, body []byte) {
		m, err := decodeSetManifest(sealed(body))
		if err != nil {
			return
		}
		for _, a := range newSet("set", m).arrays {
			if filepath.Dir(a.path(a.name)) != "set" || sumBytes(a.size) < 0 {
				t.Errorf("it accepted an array %q of %d bytes", a.name, a.size)
			}
		}
	})
}

// A log that decodes must fold into a store that can be read, or give an error.
func FuzzLog(f *testing.F) {
	base, err := openBase(vfs.OS{}, place{dir: filepath.Join(fixtures, "updated")})
	if err != nil {
		f.Fatal(err)
	}
	defer base.Close()
	log, err := os.ReadFile(base.path(base.log.name()))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(log)
	for _, c := range []Changes{{}, {Added: []uint64{1 << 32, 15<<32 | 14}}, {Removed: []uint64{1 << 32}}, {Removed: []uint64{15<<32 | 14}}, {Vertices: []NewVertex{{"-3", 0}, {"99", 16}}}} {
		f.Add(c.encode())
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		c, err := decodeChanges(log, base.shape)
		if err != nil {
			return
		}
		if !bytes.Equal(c.encode(), log) {
			t.Fatalf("%+v is encoded otherwise", c)
		}
		j, err := call.Start(t.Context(), extmem.Budget{Memory: 12 << 20, TempDirs: []string{t.TempDir()}}, nil, "")
		if err != nil {
			t.Fatal(err)
		}
		defer j.Finish()
		if folded, err := Fold(j, base, c, ""); err == nil {
			defer folded.Close()
			if err := folded.Verify(j); err != nil {
				t.Errorf("%+v: %v", c, err)
			}
		}
	})
}
