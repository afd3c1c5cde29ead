package binfmt

import "github.com/dmgt-go/dmgt/internal/graph/ident"

// An ID is a vertex's id as the input gave it. It is a plain value: it may be
// kept, and two IDs of one graph are equal just if they name the same vertex, so
// it can be the key of a map. The zero value is the integer 0. It is opaque, and is
// read through its methods.
type ID ident.ID

// String returns the id as it is printed.
func (id ID) String() string { return ident.ID(id).String() }

// AppendText appends the id as it is printed. It never fails.
func (id ID) AppendText(dst []byte) ([]byte, error) { return ident.ID(id).Append(dst), nil }

// MarshalText returns the id as it is printed. It never fails.
func (id ID) MarshalText() ([]byte, error) { return id.AppendText(nil) }

// Int64 returns the id as a number. It reports false if the graph's ids are
// [Text], or if this one is too large.
func (id ID) Int64() (int64, bool) { return ident.ID(id).Int64() }
