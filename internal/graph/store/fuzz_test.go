package store

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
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
		text, _ := encodeManifest(shape, m.Digest, m.Log)
		again, _, err := decodeManifest(text)
		if err != nil || again != shape || shape.Bytes() < 0 || !filepath.IsLocal(m.Log.Name()) {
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
