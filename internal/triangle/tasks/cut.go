package tasks

import (
	"cmp"
	"math"
	"slices"
)

const (
	// A task takes 1/slack of each core's share of the work that is left. That
	// lets a core be half as fast as the rest, and the estimate be off besides.
	slack = 3
	// The last tasks are 1/finest of each core's share of all the work.
	finest = 32
	// A task is worth no less than this many times its fixed price.
	leastTask = 2
)

// A Task is a rectangle and its estimated cost.
type Task struct {
	Rect
	Cost int64 `json:"cost"`
}

// Rows returns the strips of pivots in a grid of n parts that is about square.
func Rows(n int) int { return int(math.Round(math.Sqrt(float64(n)))) }

// Parts tiles all triangles with n rectangles, in the given number of strips of
// pivots. They are of equal cost, and if bySize is set their size counts as much
// as their cost. Some may be empty.
func (m *Model) Parts(n, rows int, bySize bool) (parts []Rect) {
	whole, perByte := m.Whole(), m.Cost()/max(1, m.Bytes(m.Whole().Pivots))
	columns := func(row int) int { return (n + row) / rows }
	pivots := newAxis(m.points, whole, byPivot)
	// With bySize, a client holds and reads only its own part. Otherwise it holds the whole
	// store, and pays for loading the strip and for scanning all cones in its rectangle.
	strips := divide(whole.Pivots, rows, func(row int, s Span) int64 {
		if bySize {
			return (pivots.work(s) + perByte*m.Bytes(s)) / int64(columns(row))
		}
		return (pivots.work(s)+m.scan(Span{s.First, m.vertices}))/int64(columns(row)) + m.load(s)
	})
	for row, strip := range strips {
		cones := newAxis(pivots.in(strip), whole, byCone)
		all := Span{strip.First, m.vertices}
		perByte := cones.work(all)/max(1, m.Bytes(all)) + priceScan
		for _, s := range divide(all, columns(row), func(_ int, s Span) int64 {
			if bySize {
				return cones.work(s) + perByte*m.Bytes(s)
			}
			return cones.work(s) + m.overhead(Rect{strip, s})
		}) {
			parts = append(parts, Rect{strip, s}.tight())
		}
	}
	return parts
}

// Options says how to cut a rectangle into tasks.
type Options struct {
	Cores int
	// ConeBytes, if not zero, gives each task all the pivots, and cones whose lists
	// take no more than this.
	ConeBytes int64
}

// Tasks tiles r with tasks that shrink, so that cores which take them in order
// finish together (guided self-scheduling).
func (m *Model) Tasks(r Rect, opts Options) (tasks []Task) {
	if r.Empty() {
		return nil
	}
	r = r.tight()
	pivots := newAxis(m.points, r, byPivot)
	// The tasks' sizes follow from their total cost. But that total depends on the sizes,
	// because shorter tasks read more. So cut a few times, and correct the total each time.
	total := 2 * (pivots.work(r.Pivots) + m.overhead(r))
	for range 3 {
		var spent int64
		tasks, spent = m.tasks(r, pivots, total, opts)
		total = int64(math.Sqrt(float64(total) * float64(spent)))
	}
	slices.SortStableFunc(tasks, func(a, b Task) int { return cmp.Compare(b.Cost, a.Cost) })
	return tasks
}

// tasks cuts r as if its tasks would add up to total.
func (m *Model) tasks(r Rect, pivots *axis, total int64, opts Options) (tasks []Task, spent int64) {
	cores, whole := int64(opts.Cores), max(1, pivots.work(r.Pivots)+m.load(r.Pivots))
	size := func(left int64) int64 {
		return max(scale(total, max(left, 0), whole)/(slack*cores), total/(finest*cores), leastTask*priceTask)
	}
	// The last pivots have the most to load for their work, so they get the long tasks.
	for rest := r.Pivots; !rest.Empty(); {
		strip, left := rest, pivots.work(rest)+m.load(rest)
		if opts.ConeBytes == 0 {
			strip = m.lastStrip(Rect{rest, r.Cones}, pivots, size(left))
		}
		rest.End = strip.First
		cones := newAxis(pivots.in(strip), r, byCone)
		cost := func(s Span) int64 { return cones.work(s) + m.overhead(Rect{strip, s}) }
		for all := (Rect{strip, r.Cones}).tight().Cones; !all.Empty(); {
			limit := max(size(left), 2*(m.load(strip)+priceTask))
			if cost(all) <= limit+limit/4 {
				limit += limit / 4 // rather than leave a sliver
			}
			s := longest(all, func(s Span) bool {
				return cost(s) <= limit && (opts.ConeBytes == 0 || m.Bytes(s.Within(Span{strip.End, m.vertices})) <= opts.ConeBytes)
			})
			tasks = append(tasks, Task{Rect{strip, s}.tight(), cost(s)})
			left -= cones.work(s)
			all.First = s.End
			spent += cost(s)
		}
	}
	return tasks, spent
}

// lastStrip returns the last pivots of r, for tasks of the given size. Each strip scans
// the cones, and each of its tasks loads the strip; the sum is least where both cost
// the same.
func (m *Model) lastStrip(r Rect, pivots *axis, size int64) Span {
	return longestEnd(r.Pivots, func(s Span) bool {
		load, scan := m.load(s), m.scan(Rect{s, r.Cones}.tight().Cones)
		others := pivots.work(s) + scan
		return load+others <= size || 2*load <= size && scale(load, others, size) <= scan
	})
}
