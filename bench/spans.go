package main

import (
	"slices"
	"sort"
)

// A span is the bytes of a file from start up to end.
type span struct{ start, end int64 }

// spans is a set of a file's bytes. The zero value is empty.
type spans struct {
	list  []span // ascending, and no two touch
	bytes int64
}

// after returns the index of the first span that ends after off.
func (s *spans) after(off int64) int {
	return sort.Search(len(s.list), func(i int) bool { return s.list[i].end > off })
}

func (s *spans) add(x span) {
	if x.start >= x.end {
		return
	}
	first := s.after(x.start - 1)
	last := first
	for ; last < len(s.list) && s.list[last].start <= x.end; last++ {
		old := s.list[last]
		x = span{min(x.start, old.start), max(x.end, old.end)}
		s.bytes -= old.end - old.start
	}
	s.list = slices.Replace(s.list, first, last, x)
	s.bytes += x.end - x.start
}

// remove returns how many bytes of x were in the set.
func (s *spans) remove(x span) (removed int64) {
	if x.start >= x.end {
		return 0
	}
	first := s.after(x.start)
	last := first
	rest := make([]span, 0, 2)
	for ; last < len(s.list) && s.list[last].start < x.end; last++ {
		old := s.list[last]
		removed += min(old.end, x.end) - max(old.start, x.start)
		if old.start < x.start {
			rest = append(rest, span{old.start, x.start})
		}
		if old.end > x.end {
			rest = append(rest, span{x.end, old.end})
		}
	}
	s.list = slices.Replace(s.list, first, last, rest...)
	s.bytes -= removed
	return removed
}

// firstGap returns the first stretch of within that is in none of the sets. It
// is empty if there is none.
func firstGap(within span, sets ...*spans) span {
	for gap := within; gap.start < within.end; {
		from := gap.start
		gap.end = within.end
		for _, s := range sets {
			if i := s.after(gap.start); i < len(s.list) {
				if next := s.list[i]; next.start <= gap.start {
					gap.start = next.end
				} else {
					gap.end = min(gap.end, next.start)
				}
			}
		}
		if gap.start == from {
			return gap
		}
	}
	return span{}
}
