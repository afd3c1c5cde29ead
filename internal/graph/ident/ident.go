// Package ident holds the rule for vertex ids.
//
// If every id of a graph is an integer, the ids are those numbers, however they
// are spelled, and sort as numbers. Otherwise all are text, exactly as written,
// and sort by bytes.
package ident

import (
	"bytes"
	"cmp"
)

// A Kind says what all the ids of one graph are.
type Kind uint8

const (
	Signed   Kind = iota // integers that fit int64
	Unsigned             // non-negative integers, some above MaxInt64
	Wide                 // integers, some negative and some above MaxInt64
	Text
)

func (k Kind) String() string {
	switch k {
	case Signed:
		return "int64"
	case Unsigned:
		return "uint64"
	case Wide:
		return "integer"
	}
	return "text"
}

// Inline reports whether an id fits 8 bytes.
func (k Kind) Inline() bool { return k <= Unsigned }

// Compare orders two ids in their printed form, like [cmp.Compare].
func Compare(kind Kind, a, b []byte) int {
	if kind == Text {
		return bytes.Compare(a, b)
	}
	signA, signB := sign(a), sign(b)
	if signA != signB {
		return signA
	}
	return signA * cmp.Or(cmp.Compare(len(a), len(b)), bytes.Compare(a, b))
}

func sign(number []byte) int {
	if len(number) > 0 && number[0] == '-' {
		return -1
	}
	return 1
}
