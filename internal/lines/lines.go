// Package lines parses text on many goroutines, in chunks of whole lines.
package lines

import "fmt"

// An Error is a line that cannot be read.
type Error struct {
	File string
	Line int64
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err) }
