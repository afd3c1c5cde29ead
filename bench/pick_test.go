package main

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func tempFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(0, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestPickedEdgesAreWholeLines(t *testing.T) {
	path := tempFile(t, "100 200\n300\t400\r\n7 7\n\n500 600\n")
	edges := must(pickEdges(path, 50, seeded(1)))
	if len(edges) != 50 || !slices.Equal(edges, must(pickEdges(path, 50, seeded(1)))) {
		t.Errorf("the same seed gave other edges than %v", edges)
	}
	for _, e := range edges {
		if e != [2]string{"300", "400"} && e != [2]string{"500", "600"} {
			t.Errorf("picked %v", e)
		}
	}
	for _, text := range []string{"", "1 1\n2 2\n"} {
		if edges, err := pickEdges(tempFile(t, text), 1, seeded(1)); err == nil {
			t.Errorf("picked %v from %q", edges, text)
		}
	}
}

func TestPickedVertices(t *testing.T) {
	path := tempFile(t, "vertex\tdegree\tmore\na\t1\t0\nb\t10\t0\nc\t9\t0\nd\t200\t0\ne\t10\t0\n")
	for ofMedianDegree, want := range map[bool][]string{true: {"b", "e"}, false: {"a", "b", "c", "d", "e"}} {
		seen := map[string]bool{}
		for seed := range 100 {
			seen[must(pickVertex(path, ofMedianDegree, seeded(seed)))] = true
		}
		if got := slices.Sorted(maps.Keys(seen)); !slices.Equal(got, want) {
			t.Errorf("of the median degree %v: picked %v", ofMedianDegree, got)
		}
	}
}

func TestSizedTextMakesRoomForIDsFromOne(t *testing.T) {
	to := filepath.Join(t.TempDir(), "sized")
	must(0, rewrite(t.Context(), tempFile(t, "%%MatrixMarket matrix\n% more\n3 3 2\n2 1\n3 1\n"), to, asSized))
	if got := string(must(os.ReadFile(to))); got != "4 2\n2 1\n3 1\n" {
		t.Errorf("got %q", got)
	}
}

func TestIDsInOtherForms(t *testing.T) {
	from, to := filepath.Join(t.TempDir(), "g.el"), filepath.Join(t.TempDir(), "out")
	must(0, os.WriteFile(from, []byte("0 258\n"), 0o600))
	for f, want := range map[form]string{asSparse: "100000007 12580000007\n", asPairs32: "\x00\x00\x00\x00\x02\x01\x00\x00"} {
		must(0, rewrite(t.Context(), from, to, f))
		if got := string(must(os.ReadFile(to))); got != want {
			t.Errorf("%v: got %q", f, got)
		}
	}
}
