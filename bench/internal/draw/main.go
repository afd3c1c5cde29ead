// Draw turns the JSON of a chart into an SVG file.
//
//	draw CHART.json OUT.svg
//
// It is apart from bench because the plotting library and its fonts would raise
// bench's resident memory, and with it the peak that every child reports.
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"image/color"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/dmgt-go/dmgt/bench/internal/chart"
)

const width, height, legendWidth, margin vg.Length = 540, 280, 130, 10

// The background is transparent, so all colours are mid-tones, which stand out
// from both white and black.
var (
	ink     = color.NRGBA{0x7d, 0x85, 0x90, 0xff}
	faint   = color.NRGBA{0x7d, 0x85, 0x90, 0x40}
	palette = []color.NRGBA{
		{0x2f, 0x81, 0xf7, 0xff}, {0xdb, 0x6d, 0x28, 0xff}, {0x2e, 0xa0, 0x43, 0xff},
		{0xa3, 0x71, 0xf7, 0xff}, {0xdb, 0x61, 0xa2, 0xff}, {0x1b, 0x9a, 0xaa, 0xff},
	}
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) != 2 {
		return errors.New("usage: draw CHART.json OUT.svg")
	}
	text, err := os.ReadFile(args[0])
	if err != nil {
		return err
	}
	var c chart.Chart
	if err := json.Unmarshal(text, &c); err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	svg, err := render(c)
	if err != nil {
		return err
	}
	return os.WriteFile(args[1], svg, 0o666)
}

func render(c chart.Chart) ([]byte, error) {
	p := plot.New()
	p.BackgroundColor = nil
	p.Title.Text = c.Title
	p.X.Label.Text = c.XLabel
	p.Y.Label.Text = "Seconds"
	p.Title.Padding = margin
	legend := plot.NewLegend()
	legend.Top = true
	legend.Left = true
	legend.YOffs = -3 * margin
	legend.Padding = 3
	style := func(s *draw.TextStyle, size vg.Length) {
		s.Color, s.Font = ink, font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	}
	style(&p.Title.TextStyle, 12)
	style(&legend.TextStyle, 9)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		style(&axis.Label.TextStyle, 11)
		style(&axis.Tick.Label, 10)
		axis.Color = ink
		axis.Tick.Color = ink
		axis.Label.Padding = margin / 2
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = faint, faint
	p.Add(grid)

	var ticks plot.ConstantTicks
	for _, t := range c.Ticks {
		ticks = append(ticks, plot.Tick{Value: t.X, Label: t.Label})
	}
	p.X.Tick.Marker = ticks
	if c.LogX && len(ticks) > 1 {
		p.X.Scale = plot.LogScale{}
	}
	for _, l := range c.Lines {
		if len(l.Seconds) != len(ticks) {
			return nil, fmt.Errorf("the line %q has %d points for %d ticks", l.Name, len(l.Seconds), len(ticks))
		}
		xys := make(plotter.XYs, len(ticks))
		for i, seconds := range l.Seconds {
			xys[i] = plotter.XY{X: ticks[i].Value, Y: seconds}
		}
		line, points, err := plotter.NewLinePoints(xys)
		if err != nil {
			return nil, err
		}
		colour := palette[l.Colour%len(palette)]
		line.Color, line.Width = colour, 1.5
		points.Color = colour
		points.Shape = plotutil.Shape(l.Colour)
		points.Radius = 3
		if l.Dashed {
			line.Dashes = []vg.Length{4, 3}
		}
		p.Add(line, points)
		if l.Name != "" {
			legend.Add(l.Name, line, points)
		}
	}
	p.Y.Min, p.Y.Max = 0, 1.05*p.Y.Max

	canvas := vgsvg.New(width, height)
	whole := draw.New(canvas)
	p.Draw(draw.Crop(whole, margin, -legendWidth-margin, margin, -margin))
	legend.Draw(draw.Crop(whole, width-legendWidth, 0, 0, 0))
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return nil, err
	}
	// A browser without the font would fall back to one with serifs.
	return bytes.ReplaceAll(svg.Bytes(), []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,sans-serif")), nil
}
