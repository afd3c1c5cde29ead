// Package format knows the formats that graphs come in, and feeds their edges
// to sinks. Each format is one row of a table and one file.
package format

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/input"
)

// A format is one way to write a graph in a single file.
type format struct {
	name string
	// matches reports whether content looks like this format. It only peeks.
	matches func(*input.Content) bool
	read    func(*reading, *input.Content) error
}

// formats is in the order of detection. The last takes whatever is left, and
// needs no matches.
var formats = []format{
	{name: "edgelist", read: readEdgeList},
}

// pairFormat is not in the table, because a pair is two files, known by name.
const pairFormat = "mgt"

// Names returns the names of all formats, sorted.
func Names() []string {
	names := []string{pairFormat}
	for _, f := range formats {
		names = append(names, f.name)
	}
	slices.Sort(names)
	return names
}

// Pairing returns which paths are pairs under the named format.
func Pairing(name string) input.Pairing {
	switch name {
	case "":
		return input.PairsByName
	case pairFormat:
		return input.OnlyPairs
	}
	return input.NoPairs
}

// choose returns the named format, or without a name the one that c looks like.
func choose(name string, c *input.Content) format {
	last := len(formats) - 1
	for _, f := range formats[:last] {
		if f.name == name || name == "" && f.matches(c) {
			return f
		}
	}
	return formats[last]
}
