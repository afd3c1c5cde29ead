package binfmt

import (
	"errors"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// An ID is a vertex's id as the input gave it. It is a plain value: it may be
// kept, and two IDs of one graph are equal just if they name the same vertex, so
// it can be the key of a map. The zero value is the integer 0. It is opaque, and is
// read through its methods.
type ID opaqueID

type opaqueID = ident.ID

// String returns the id as it is printed.
func (id ID) String() string { return ident.ID(id).String() }

// AppendText appends the id as it is printed. It never fails.
func (id ID) AppendText(dst []byte) ([]byte, error) { return ident.ID(id).Append(dst), nil }

// MarshalText returns the id as it is printed. It never fails.
func (id ID) MarshalText() ([]byte, error) { return id.AppendText(nil) }

// UnmarshalText sets the id from its printed form. Text that is exactly how an integer from
// MinInt64 to MaxUint64 prints, such as 7 or -7, becomes that integer. Anything else, such as
// 007, +7 or 7.0, is a text id. Empty text is an error.
//
// So the result equals the ID that was marshalled, with one exception. A graph of [Text] ids
// may have the text 7, which prints like the integer and so comes back as that. It still
// prints the same, and [Lookup.Number] and then [Lookup.ID] give the graph's own ID for it.
func (id *ID) UnmarshalText(text []byte) error {
	if len(text) == 0 {
		return errors.New("an id cannot be empty")
	}
	*id = ID(ident.Parse(text))
	return nil
}

// Int64 returns the id as a number. It reports false if the graph's ids are
// [Text], or if this one is too large.
func (id ID) Int64() (int64, bool) { return ident.ID(id).Int64() }
