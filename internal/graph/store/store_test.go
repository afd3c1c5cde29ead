package store_test

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/mgt"
)

var dataFiles = []string{"graph.deg", "graph.adj", "graph.index", "degrees", "ids", "ids.text", "ids.order"}

// reseal makes a store's checksums match its files again, as docs/store-format.md
// defines them.
func reseal(t *testing.T, dir string) {
	table := crc32.MakeTable(crc32.Castagnoli)
	var sums []byte
	for _, name := range dataFiles {
		data, _ := os.ReadFile(filepath.Join(dir, name))
		for block := range slices.Chunk(data, store.BlockBytes) {
			sums = binary.LittleEndian.AppendUint32(sums, crc32.Checksum(block, table))
		}
	}
	manifest, _ := os.ReadFile(filepath.Join(dir, "manifest.json"))
	body, _, _ := strings.Cut(string(manifest), ",\n  \"crc32c\"")
	body = regexp.MustCompile(`[0-9a-f]{64}`).ReplaceAllString(body, fmt.Sprintf("%x", sha256.Sum256(sums)))
	manifest = fmt.Appendf(nil, "%s,\n  \"crc32c\": \"%08x\"\n}\n", body, crc32.Checksum([]byte(body), table))
	for name, data := range map[string][]byte{"checksums": sums, "manifest.json": manifest} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// Checksums cannot catch a store that was written wrong. Verification must, unless
// it is simply another graph; and no pass over it may crash.
func TestWrongContentsUnderRightChecksums(t *testing.T) {
	graphtest.Seeds(t, 100, func(t *testing.T, r *rand.Rand) {
		dir := filepath.Join(t.TempDir(), "store")
		name := graphtest.Namings[6*r.IntN(2)]
		s, _ := graphtest.Import(t, graphtest.Random(r, 12000).Source(name), dir, extmem.Budget{})
		s.Close()
		file := dataFiles[max(0, r.IntN(len(dataFiles)+3)-3)]
		data, _ := os.ReadFile(filepath.Join(dir, file))
		if len(data) < 4 {
			return
		}
		word := data[4*r.IntN(len(data)/4):]
		binary.LittleEndian.PutUint32(word, binary.LittleEndian.Uint32(word)^(1+r.Uint32N(1<<32-1)>>r.IntN(32)))
		if err := os.WriteFile(filepath.Join(dir, file), data, 0o600); err != nil {
			t.Fatal(err)
		}
		reseal(t, dir)

		s, err := binfmt.Open(t.Context(), dir, binfmt.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		opts := mgt.Options{Budget: graphtest.Budget(t, r)}
		verifyErr := s.Verify(t.Context(), binfmt.Options{})
		counted, countErr := mgt.Count(t.Context(), s, opts)
		listed, listErr := mgt.List(t.Context(), s, opts, func(b *mgt.Batch) error {
			for _, v := range b.Triangles[len(b.Triangles)-1] {
				b.AppendID(nil, v)
			}
			return nil
		})
		if verifyErr == nil && (countErr != nil || listErr != nil || counted.Triangles != listed.Triangles) {
			t.Errorf("%s passed, but gave %+v, %v and %+v, %v", file, counted, countErr, listed, listErr)
		}
		if verifyErr == nil && file != "graph.adj" && !strings.HasPrefix(file, "ids") {
			t.Errorf("a change to %s passed", file)
		}
	})
}
