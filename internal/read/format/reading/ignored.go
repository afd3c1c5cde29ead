package reading

import (
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/input"
)

// An Extra is something that an input says about its edges, and a simple graph drops.
type Extra uint8

// The extras.
const (
	Weights Extra = 1 << iota
	Directions
)

// Ignore records that c has an extra. It is cheap enough to be called for every edge,
// by the goroutine that began to read c.
func (r *Reading) Ignore(c *input.Content, extra Extra) {
	if r.ignored&extra != 0 {
		return
	}
	r.ignored |= extra
	if !r.Job.NoteIgnored {
		return
	}
	if extra == Weights {
		r.Notef(c, "the weights or other values of the edges were ignored; every edge counts once")
	} else {
		r.Notef(c, "the directions of the edges were ignored; the graph is taken as undirected")
	}
}

// IsWeight reports whether a column or an attribute of edges is named like a weight.
func IsWeight(name string) bool {
	name = strings.ToLower(name)
	return strings.Contains(name, "weight") || oneOf(name, " value w count strength score rating ")
}
