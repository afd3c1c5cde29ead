package graphio_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/graphio"
)

// inPairs yields ids two at a time.
func inPairs[ID any](ids ...ID) func(func(ID, ID) bool) {
	return func(yield func(ID, ID) bool) {
		for i := 0; i < len(ids) && yield(ids[i], ids[i+1]); i += 2 {
		}
	}
}

func TestFromEdges(t *testing.T) {
	type name string
	for want, src := range map[string]*graphio.Source{
		"-1~2 3-4":                            graphio.FromEdges(inPairs[int8](-1, 2, 3, 4)),
		"0-4294967295 1~18446744073709551615": graphio.FromEdges(inPairs[uint64](0, math.MaxUint32, 1, math.MaxUint64)),
		"007~7 a~b":                           graphio.FromEdges(inPairs[name]("a", "b", "007", "7")),
		"edge 2 has an empty id":              graphio.FromEdges(inPairs("a", "b", "c", "")),

		"edge 1 has an id of 4097 bytes; the limit is 4096": graphio.FromEdges(inPairs(strings.Repeat("a", 4097), "b")),
		strings.Repeat("0-0 ", 4999) + "0-0":                graphio.FromEdges(inPairs(make([]int, 10000)...)),
	} {
		if got := outcome(t, src, nil); got != want {
			t.Errorf("got %.100q, want %.100q", got, want)
		}
	}
}

func TestCancelEndlessEdges(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	src := graphio.FromEdges(func(yield func(string, string) bool) {
		for yield("a", "b") {
			cancel()
		}
	})
	if _, err := new(importer).read(ctx, t, src); err != context.Canceled {
		t.Errorf("got %v", err)
	}
}
