// Package format tells the formats that graphs come in apart, and has each input
// read. The readers are in the packages below it, one file for each format.
package format

import (
	"slices"

	"github.com/dmgt-go/dmgt/internal/format/binary"
	"github.com/dmgt-go/dmgt/internal/format/delimited"
	"github.com/dmgt-go/dmgt/internal/format/markup"
	"github.com/dmgt-go/dmgt/internal/format/numbered"
	"github.com/dmgt-go/dmgt/internal/format/reading"
	"github.com/dmgt-go/dmgt/internal/input"
)

// formats is in the order of detection.
var formats = slices.Concat(binary.Formats, markup.Formats, numbered.Formats, delimited.Formats)

// The formats of pairs are not in the table, because a pair is two files, known
// by name.
var pairFormats = []string{"mgt"}

// Names returns the names of all formats, sorted.
func Names() []string {
	names := slices.Clone(pairFormats)
	for _, f := range formats {
		names = append(names, f.Name)
	}
	slices.Sort(names)
	return names
}

// Pairing returns which paths are pairs under the named format.
func Pairing(name string) input.Pairing {
	switch {
	case name == "":
		return input.PairsByName
	case slices.Contains(pairFormats, name):
		return input.OnlyPairs
	}
	return input.NoPairs
}

// choose returns the named format, or without a name the one that c looks like:
// by content first, and by the file's name second.
func choose(name string, c *input.Content) reading.Format {
	for _, matches := range []func(reading.Format) bool{
		func(f reading.Format) bool { return f.Name == name },
		func(f reading.Format) bool { return f.Signed != nil && f.Signed(c) },
		func(f reading.Format) bool { return f.Named != nil && f.Named(c) },
	} {
		if i := slices.IndexFunc(formats, matches); i >= 0 {
			return formats[i]
		}
	}
	return delimited.Any
}
