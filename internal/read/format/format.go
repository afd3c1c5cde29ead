// Package format tells the formats that graphs come in apart, and has each input
// read. The readers are in the packages below it, one file for each format.
package format

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dmgt-go/dmgt/internal/read/format/binary"
	"github.com/dmgt-go/dmgt/internal/read/format/delimited"
	"github.com/dmgt-go/dmgt/internal/read/format/markup"
	"github.com/dmgt-go/dmgt/internal/read/format/numbered"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// formats is in the order of detection.
var formats = slices.Concat(binary.Formats, markup.Formats, numbered.Formats, delimited.Formats)

// The formats of pairs are not in the table, because a pair is two files, known
// by name.
var pairFormats = map[string]input.Pairing{"mgt": input.OnlyPairs, "mgt64": input.OnlyPairs64}

// Names returns the names of all formats, sorted.
func Names() []string {
	names := slices.Collect(maps.Keys(pairFormats))
	for _, f := range formats {
		names = append(names, f.Name)
	}
	slices.Sort(names)
	return names
}

// Pairing returns which paths are pairs under the named format.
func Pairing(name string) input.Pairing {
	if name == "" {
		return input.PairsByName
	}
	if pairing, ok := pairFormats[name]; ok {
		return pairing
	}
	return input.NoPairs
}

func lookUp(name string) (reading.Format, bool) {
	i := slices.IndexFunc(formats, func(f reading.Format) bool { return f.Name == name })
	if i < 0 {
		return reading.Format{}, false
	}
	return formats[i], true
}

// choose returns the named format, or without a name the one that c looks like,
// and makes c ready for its reader. It refuses what is clearly no graph.
func choose(name string, c *input.Content) (reading.Format, error) {
	f, found := lookUp(name)
	if !found {
		f, found = detect(c, true)
	}
	cause := foreign(c.Head(), f.Binary)
	if cause == "" && !f.Binary {
		if err := c.AsText(); err != nil {
			return f, err
		}
		cause = notText(c.Head())
	}
	if cause == "" {
		cause = failedDownload(c)
	}
	if cause == "" && !found {
		if f, found = detect(c, false); !found {
			f = delimited.Any
			cause = notTable(c.Head())
		}
	}
	if cause != "" {
		return f, fmt.Errorf("%s: %s", c.Name, cause)
	}
	return f, nil
}

// detect finds c's format among the binary ones or the others: by content first,
// and by the file's name second.
func detect(c *input.Content, binary bool) (reading.Format, bool) {
	for _, matches := range []func(reading.Format) bool{
		func(f reading.Format) bool { return f.Binary == binary && f.Signed != nil && f.Signed(c) },
		func(f reading.Format) bool { return f.Binary == binary && f.Named != nil && f.Named(c) },
	} {
		if i := slices.IndexFunc(formats, matches); i >= 0 {
			return formats[i], true
		}
	}
	return reading.Format{}, false
}
