// Package kernel holds the inner loops of the triangle pass, once in portable Go
// and once for each vector instruction set.
//
// A kernel is entered for a batch of lists, and reads whole vectors, so its
// slices need spare capacity: Pad, PairsPad or SpansPad elements. Given places
// that lie within its slices, it is memory-safe whatever the lists hold.
package kernel

//go:generate go run -C asm . -out ../kernel_amd64.s -stubs ../stubs_amd64.go -pkg kernel

import (
	"fmt"
	"strings"
)

// The spare capacity that slices of entries, of pairs and of spans must have.
const (
	Pad      = 64
	PairsPad = 64
	SpansPad = 8
)

// A Span is the entries from Start up to End.
type Span struct{ Start, End uint32 }

// A Pair is what remains to be intersected of a cone's list and a pivot's.
// Neither is empty.
type Pair struct{ Cone, Pivot Span }

// MaskBits is the most entries of a pivot's list that one step looks at.
const MaskBits = 32

// A Match is the triangles that one step found for a pair: those of the pivot at
// Place among the cones, and of the window's entries that Mask picks from Entry on.
type Match struct{ Place, Entry, Mask uint32 }

// LineBits is how many vertices a Line has a bit for.
const LineBits = 512

// A Line is a part of a set of vertices, and fills one cache line.
type Line [LineBits / 64]uint64

// A Kernel is one implementation of the inner loops.
type Kernel struct {
	Name string

	// Pivots finds the entries from first to last in the lists of data that run
	// from starts[i] to ends[i], leaving out the first skip of each list. For each,
	// in order, it gives its place in data and the start of its list, and it
	// returns how many it found.
	Pivots func(data, starts, ends []uint32, skip int, first, last uint32, outStarts, outPlaces []uint32) int

	// Step intersects the start of both lists of each pair, and sets bit k of
	// masks[i] if entry Pivot.Start+k of pairs[i] was found in both. It moves the
	// unfinished pairs, advanced, to the front, and returns their number and that
	// of the bits set. Taking turns among many pairs, instead of finishing each,
	// leaves no branch to mispredict and time to prefetch.
	Step func(cones, window []uint32, pairs []Pair, masks []uint32) (left, common int)

	// Begin is [MakePairs] and a first Step in one loop, for a count. It gives no masks, and
	// writes the unfinished pairs, short or long, to pairs. It overwrites the spare capacity
	// of places. It is nil in a kernel that would gain nothing by it.
	Begin func(cones, window, bounds, starts, places []uint32, first uint32, pairs []Pair) (left, common int)

	// Narrow copies spans of data to out for as long as they fit whole, and
	// returns how many spans and entries that was. An entry that needs more than
	// 16 bits becomes any value.
	Narrow func(out []uint16, data []uint32, spans []Span) (taken, entries int)

	// Overlap takes rows, which are spans of lines, and returns how many bits they have in
	// common with the start of set, in total. No row is empty, or longer than set.
	Overlap func(set, lines []Line, rows []Span) int

	// Credit is Step that also adds one to counts, which is as long as cones, at
	// the place of each cone's entry that was found in both lists. It gives a match
	// for each pair that had any, and returns their number.
	Credit func(cones, window []uint32, pairs []Pair, counts []uint32, matches []Match) (left, matched int)

	// Spread takes a place for each entry of the spans, end to end as Narrow leaves
	// them. For each that is not zero it adds one to counts at that entry and at the
	// End of its span, which must lie within counts, and appends the place to found.
	// It returns how many those were.
	Spread func(counts []uint32, spans []Span, places []uint16, found []uint32) int

	// Bump takes masks that this kernel made, as Entry<<32 | Mask, and adds one to
	// the counts that they pick. It may write to any of the MaskBits from Entry on.
	Bump func(counts []uint32, masks []uint64)
}

// Available returns the kernels that this machine can run, fastest first.
func Available() []*Kernel { return append(vectorKernels(), &portable) }

// Choose returns the named kernel, or the fastest if name is empty.
func Choose(name string) (*Kernel, error) {
	var names []string
	for _, k := range Available() {
		if name == "" || strings.EqualFold(name, k.Name) {
			return k, nil
		}
		names = append(names, k.Name)
	}
	return nil, fmt.Errorf("this machine has no kernel %q; it has %s", name, strings.Join(names, ", "))
}
