package report

import (
	"fmt"
	"strings"
)

// A chart is points on two axes. The style sheet gives it its colours and type.
type chart struct {
	x, y   axis
	series []series
}

// A series with a name appears in a legend.
type series struct {
	name   string
	style  style
	points []point
}

// A point's label shows while the pointer rests on it.
type point struct {
	x, y  float64
	label string
}

func (p point) X() float64 { return p.x }
func (p point) Y() float64 { return p.y }

// A style is how a series is drawn, and its class in the style sheet.
type style string

const (
	dots   style = "dots"
	joined style = "joined" // dots on a line
	steps  style = "steps"  // dots on a stair, each at the right end of its level
	stems  style = "stems"  // dots on lines from the bottom
	dashed style = "dashed" // a line alone
)

// The picture and its frame, in the units of the SVG.
const (
	pictureWidth, pictureHeight = 460, 280
	left, right, bottom         = 72.0, 442.0, 230.0
	inset                       = 7.0 // keeps points at the ends of an axis off the frame
)

func (c chart) svg() markup {
	top := 4.0
	var parts []markup
	for i, s := range c.series {
		if s.name != "" {
			top = 26
			parts = append(parts, s.legend(left+float64(i)*205))
		}
	}
	x := func(v float64) float64 { return left + inset + c.x.place(v)*(right-left-inset) }
	y := func(v float64) float64 { return bottom - inset - c.y.place(v)*(bottom-top-2*inset) }

	var grid, frame strings.Builder
	fmt.Fprintf(&frame, "M%g %gV%gH%g", left, top, bottom, right)
	for _, t := range c.x.ticks {
		fmt.Fprintf(&frame, "M%.1f %gv4", x(t.value), bottom)
		if t.label != "" {
			fmt.Fprintf(&grid, "M%.1f %gV%g", x(t.value), top, bottom)
			parts = append(parts, format(`<text x="%.1f" y="%g" text-anchor="middle">%s</text>`, x(t.value), bottom+20, t.label))
		}
	}
	for _, t := range c.y.ticks {
		fmt.Fprintf(&frame, "M%g %.1fh-4", left, y(t.value))
		if t.label != "" {
			fmt.Fprintf(&grid, "M%g %.1fH%g", left, y(t.value), right)
			parts = append(parts, format(`<text x="%g" y="%.1f" text-anchor="end">%s</text>`, left-8, y(t.value)+4, t.label))
		}
	}
	parts = append(parts,
		format(`<path class="grid" d="%s"/><path class="frame" d="%s"/>`, grid.String(), frame.String()),
		format(`<text class="axis" x="%g" y="%g" text-anchor="middle">%s</text>`, (left+right)/2, bottom+43, c.x.title),
		format(`<text class="axis" transform="translate(13 %g) rotate(-90)" text-anchor="middle">%s</text>`, (top+bottom)/2, c.y.title))
	for _, s := range c.series {
		parts = append(parts, s.draw(x, y))
	}
	return format(`<svg class="chart" viewBox="0 0 %d %d" role="img" aria-label="%s, by %s">
%s</svg>`, pictureWidth, pictureHeight, c.y.title, c.x.title, parts)
}

func (s series) draw(x, y func(float64) float64) markup {
	var path strings.Builder
	var marks []markup
	for i, p := range s.points {
		switch {
		case s.style == stems:
			fmt.Fprintf(&path, "M%.1f %.1fV%g", x(p.x), y(p.y), bottom)
		case s.style == steps && i > 0:
			fmt.Fprintf(&path, "V%.1fH%.1f", y(p.y), x(p.x))
		case s.style != dots:
			fmt.Fprintf(&path, "%c%.1f %.1f", "ML"[min(i, 1)], x(p.x), y(p.y))
		}
		if s.style != dashed {
			marks = append(marks, format(`<circle cx="%.1f" cy="%.1f" r="3"><title>%s</title></circle>`, x(p.x), y(p.y), p.label))
		}
	}
	return format(`<g class="series %s"><path d="%s"/>%s</g>`, s.style, path.String(), marks)
}

func (s series) legend(x float64) markup {
	sample := format(`<circle cx="%g" cy="10" r="3"/>`, x+14)
	if s.style == dashed {
		sample = format(`<path d="M%g 10h20"/>`, x)
	}
	return format(`<g class="series %s">%s</g><text x="%g" y="14">%s</text>`, s.style, sample, x+26, s.name)
}
