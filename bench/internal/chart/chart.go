// Package chart is what bench hands to the program that draws its plots.
package chart

// A Chart is seconds against some quantity.
type Chart struct {
	Title, XLabel string
	LogX          bool
	Ticks         []Tick // ascending
	Lines         []Line
}

// A Tick is a place on the horizontal axis at which every line has a point.
type Tick struct {
	X     float64
	Label string
}

// A Line has one time for each tick.
type Line struct {
	Name    string // empty to keep it out of the legend
	Colour  int    // lines with the same number look alike
	Dashed  bool
	Seconds []float64
}
