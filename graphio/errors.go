package graphio

import (
	"errors"

	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// ErrFormat reports a format name that is not known.
var ErrFormat = errors.New("unknown format")

// A ParseError reports the first line of an input that cannot be read.
type ParseError struct {
	File string // as messages show it: quoted if it has unprintable characters
	Line int64  // from 1
	Err  error  // the cause
}

// Error returns a line such as "edges.txt:17: expected two ids, found one".
func (e *ParseError) Error() string { return (*lines.Error)(e).Error() }

// Unwrap returns the cause.
func (e *ParseError) Unwrap() error { return e.Err }
