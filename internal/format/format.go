// Package format knows the formats that graphs come in, and feeds their edges to sinks.
package format

import (
	"errors"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/input"
	"github.com/dmgt-go/dmgt/internal/job"
)

// Options is graphio.Options.
type Options struct {
	Budget   extmem.Budget
	Progress func(extmem.Progress)
	Note     func(string)
	Format   string
}

// Names returns the names of all formats.
func Names() []string { return []string{"edgelist", "mgt"} }

// Pairing returns which paths are pairs under the named format.
func Pairing(name string) input.Pairing {
	switch name {
	case "":
		return input.PairsByName
	case "mgt":
		return input.OnlyPairs
	}
	return input.NoPairs
}

// Estimate returns about how many edges inputs hold, or 0 if there is no telling.
func Estimate(*job.Job, []*input.Input) (int64, error) { return 0, nil }

// Read gives the edges of all inputs to the sinks.
func Read(*job.Job, []*input.Input, Options, []feed.Sink) error { return errors.ErrUnsupported }
