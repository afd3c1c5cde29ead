package ident

import "math"

// An ID is one id of a graph. It refers to no buffer that changes, so it may be
// kept, and two of one graph are equal if they are the same vertex's.
type ID struct {
	text string
	bits int64
	kind Kind
}

// InlineID returns a Signed or Unsigned id, given as its bit pattern.
func InlineID(kind Kind, bits int64) ID { return ID{kind: kind, bits: bits} }

// TextID returns a Wide or Text id, given as it is printed.
func TextID(kind Kind, text string) ID { return ID{kind: kind, text: text} }

// PrintedID returns an id of any kind, given as it is printed.
func PrintedID(kind Kind, text []byte) ID {
	if kind.Inline() {
		return InlineID(kind, InlineBits(text))
	}
	return TextID(kind, string(text))
}

// InlineBits returns the bit pattern of an integer that is inline.
func InlineBits(text []byte) int64 {
	magnitude, negative, _ := ParseInt(text)
	if negative {
		return -int64(magnitude)
	}
	return int64(magnitude)
}

// Kind returns what all ids of the graph are.
func (id ID) Kind() Kind { return id.kind }

// Bits returns the bit pattern of an inline id.
func (id ID) Bits() int64 { return id.bits }

// Append appends the id as it is printed.
func (id ID) Append(dst []byte) []byte {
	if id.kind.Inline() {
		return AppendInline(dst, id.kind, id.bits)
	}
	return append(dst, id.text...)
}

// String returns the id as it is printed.
func (id ID) String() string {
	if id.kind.Inline() {
		return string(id.Append(make([]byte, 0, 32)))
	}
	return id.text
}

// Int64 returns the id if it is an integer that fits.
func (id ID) Int64() (int64, bool) {
	switch {
	case id.kind == Signed, id.kind == Unsigned && id.bits >= 0:
		return id.bits, true
	case id.kind == Wide:
		magnitude, negative, _ := ParseInt([]byte(id.text))
		if negative {
			return -int64(magnitude), true
		} else if magnitude <= math.MaxInt64 {
			return int64(magnitude), true
		}
	}
	return 0, false
}
