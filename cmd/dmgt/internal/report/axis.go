package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// An axis maps values to a side of a chart. Its first and last ticks are its ends.
type axis struct {
	title string
	log   bool
	ticks []tick
}

// A tick without a label is a minor one.
type tick struct {
	value float64
	label string
}

// maxLabels fit along either side on a phone.
const maxLabels = 7

// place returns how far along the axis a value lies, from 0 to 1.
func (a axis) place(v float64) float64 {
	low, high := a.ticks[0].value, a.ticks[len(a.ticks)-1].value
	if a.log {
		return math.Log(v/low) / math.Log(high/low)
	}
	return (v - low) / (high - low)
}

// unitAxis runs from 0 to 1.
func unitAxis(title string) axis {
	a := axis{title: title}
	for fifths := range 6 {
		v := float64(fifths) / 5
		a.ticks = append(a.ticks, tick{v, decimal(v)})
	}
	return a
}

// wholeAxis runs from 0 to most or a little further, in round whole steps.
func wholeAxis(title string, most int) axis {
	step := 1
	for i := 0; step*(maxLabels-1) < most; i++ {
		step = step * []int{4, 5, 4}[i%3] / 2 // 1, 2, 5, 10
	}
	a := axis{title: title}
	for v := 0; v < most+step; v += step {
		a.ticks = append(a.ticks, tick{float64(v), count(int64(v))})
	}
	return a
}

// logAxis covers one coordinate of the points, which are positive and not none. It
// starts and ends at 1, 2 or 5 times a power of ten, and spans a factor of ten or more.
func logAxis(title string, points []point, coordinate func(point) float64) axis {
	low, high := math.Inf(1), 0.0
	for _, p := range points {
		low, high = min(low, coordinate(p)), max(high, coordinate(p))
	}
	// The round values are numbered, three to a power of ten.
	round := func(i int) (digit, exponent int) {
		third := (i%3 + 3) % 3
		return []int{1, 2, 5}[third], (i - third) / 3
	}
	value := func(i int) float64 {
		digit, exponent := round(i)
		return float64(digit) * math.Pow10(exponent)
	}
	first := 3 * (int(math.Floor(math.Log10(low))) + 2)
	for value(first) > low {
		first--
	}
	last := first
	for value(last) < high {
		last++
	}
	for last-first < 3 {
		// An axis of counts starts no lower than 1, and one of shares ends no higher.
		if first == 0 || last != 0 && (last-first)%2 == 1 {
			last++
		} else {
			first--
		}
	}
	a := axis{title: title + " (log scale)", log: true}
	stride := (last-first)/3/maxLabels + 1
	for i := first; i <= last; i++ {
		t := tick{value: value(i)}
		if digit, exponent := round(i); last-first < maxLabels || digit == 1 && exponent%stride == 0 {
			t.label = logLabel(digit, exponent)
		}
		a.ticks = append(a.ticks, t)
	}
	return a
}

// logLabel writes digit·10^exponent in a few characters.
func logLabel(digit, exponent int) string {
	switch {
	case exponent < -3 || exponent >= 15:
		return fmt.Sprintf("%de%d", digit, exponent)
	case exponent < 0:
		return "0." + strings.Repeat("0", -exponent-1) + strconv.Itoa(digit)
	}
	return strconv.Itoa(digit) + strings.Repeat("0", exponent%3) + []string{"", "k", "M", "G", "T"}[exponent/3]
}
