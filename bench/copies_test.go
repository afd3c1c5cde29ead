package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCopiesAreDisjointAndDiffer(t *testing.T) {
	const n, mask = 10, 1<<9 - 1
	c := copier{mask: mask}
	seen := map[uint64]bool{}
	images := map[uint64]bool{}
	for i := range uint64(n) {
		for v := range uint64(mask + 1) {
			seen[c.id(v, i, n)] = true
		}
		images[c.id(1, i, n)/n] = true
	}
	if len(seen) != n*(mask+1) || len(images) != n {
		t.Errorf("%d ids, and %d places for one vertex", len(seen), len(images))
	}
}

func TestCopierReadsOnlyPlainText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "g.el")
	for line, ok := range map[string]bool{" 3\t9 \r": true, "": true, "3": false, "3 4 5": false, "3 -4": false, "3x 4": false, "1 123456789012345": false} {
		must(0, os.WriteFile(path, []byte("0 8\n"+line+"\n1 2"), 0o600))
		c, err := newCopier(t.Context(), path)
		if ok && (err != nil || c.mask != 15) || !ok && (err == nil || !strings.Contains(err.Error(), "g.el:2: ")) {
			t.Errorf("%q: mask %d, error %v", line, c.mask, err)
		}
	}
}
