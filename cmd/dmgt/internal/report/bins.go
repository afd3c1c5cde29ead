package report

import (
	"iter"
	"math"
)

// maxBins is about as many points as a plot can keep apart.
const maxBins = 60

// logBins cuts items, which ascend by a positive key, into at most maxBins runs that
// are equally wide on a log scale. Few items each get a run of their own.
func logBins[T any](items []T, key func(T) int64) iter.Seq[[]T] {
	bin := func(i int) int {
		if len(items) <= maxBins {
			return i
		}
		first, last := float64(key(items[0])), float64(key(items[len(items)-1]))
		return min(maxBins-1, int(maxBins*math.Log(float64(key(items[i]))/first)/math.Log(last/first)))
	}
	return func(yield func([]T) bool) {
		for start, end := 0, 0; start < len(items); start = end {
			for end < len(items) && bin(end) == bin(start) {
				end++
			}
			if !yield(items[start:end]) {
				return
			}
		}
	}
}

// tail returns how many things have a value or a higher one, at the start of each
// bin and at the highest value. Unlike a histogram, it is exact at every point that
// binning leaves.
func tail[T any](items []T, split func(T) (value, things int64), describe func(value, things int64) string) (points []point) {
	var left int64
	for _, item := range items {
		_, things := split(item)
		left += things
	}
	seen := 0
	for group := range logBins(items, func(item T) int64 { value, _ := split(item); return value }) {
		for i, item := range group {
			value, things := split(item)
			seen++
			if i == 0 || seen == len(items) {
				points = append(points, point{float64(value), float64(left), describe(value, left)})
			}
			left -= things
		}
	}
	return points
}
