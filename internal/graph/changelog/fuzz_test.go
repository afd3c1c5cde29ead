package changelog

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A log that decodes must fold into a store that can be read, or give an error.
func FuzzLog(f *testing.F) {
	base, err := store.OpenBase(vfs.OS{}, "../../../binfmt/testdata/v1/updated")
	if err != nil {
		f.Fatal(err)
	}
	defer base.Close()
	log, err := os.ReadFile(filepath.Join(base.Dir(), base.Log().Name()))
	if err != nil {
		f.Fatal(err)
	}
	f.Add(log)
	for _, c := range []Changes{{}, {Added: []uint64{1 << 32, 15<<32 | 14}}, {Removed: []uint64{1 << 32}}, {Removed: []uint64{15<<32 | 14}}, {Vertices: []NewVertex{{"-3", 0}, {"99", 16}}}} {
		f.Add(c.encode())
	}
	f.Fuzz(func(t *testing.T, log []byte) {
		c, err := decodeChanges(log, base.Shape())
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
