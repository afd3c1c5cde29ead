package ident

import "bytes"

// An ID is one id of a graph. It refers to no buffer that changes, so it may be kept. Each
// integer has one form, whatever the other ids of its graph are, so IDs compare with ==.
type ID struct {
	text string
	bits int64
	kind Kind // never Wide, and Unsigned only above MaxInt64
}

// InlineID returns a Signed or Unsigned id, given as its bit pattern.
func InlineID(kind Kind, bits int64) ID {
	if bits >= 0 {
		kind = Signed
	}
	return ID{kind: kind, bits: bits}
}

// TextID returns a Wide or Text id, given as it is printed.
func TextID(kind Kind, text string) ID {
	if kind == Wide {
		return Parse([]byte(text))
	}
	return ID{kind: Text, text: text}
}

// Parse returns the integer that prints as exactly this text, or else the text itself.
func Parse(text []byte) ID {
	magnitude, negative, ok := ParseInt(text)
	id := InlineID(Unsigned, int64(magnitude))
	if negative {
		id = InlineID(Signed, -int64(magnitude))
	}
	var printed [maxDigits + 1]byte
	if ok && bytes.Equal(id.Append(printed[:0]), text) {
		return id
	}
	return ID{kind: Text, text: string(text)}
}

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

// Kind returns the first kind that holds the id. That of its graph may be a later one.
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
	if id.kind != Signed {
		return 0, false
	}
	return id.bits, true
}
