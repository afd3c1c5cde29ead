package numbered

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// Numbers of this many digits can be doubled or added without overflow.
const maxDigits = 18

// whole returns the value of a count or an index. Programs that know only
// floating point write them as 2.0 or 1e+05.
func whole(word []byte) (n uint64, ok bool) {
	for i, b := range word {
		if b-'0' > 9 || i == maxDigits {
			if len(bytes.Trim(word, "0123456789.eE+")) > 0 {
				return 0, false
			}
			f, err := strconv.ParseFloat(string(word), 64)
			if err != nil || f != math.Trunc(f) || f >= 1<<53 {
				return 0, false
			}
			return uint64(f), true
		}
		n = n*10 + uint64(b-'0')
	}
	return n, len(word) > 0
}

// wholes returns the values of words, or nil unless all are whole numbers.
func wholes(words [][]byte) (values []uint64) {
	for _, word := range words {
		n, ok := whole(word)
		if !ok {
			return nil
		}
		values = append(values, n)
	}
	return values
}

// nonzero reports whether a real number differs from zero. It goes by the
// digits, since a tiny number would be rounded.
func nonzero(word []byte) (is, ok bool) {
	if len(word) == 1 {
		return word[0] != '0', word[0]-'0' <= 9
	}
	text, digits := string(word), word
	if e := bytes.IndexAny(word, "eEdD"); e >= 0 { // Fortran's exponents have a D
		text = text[:e] + "e" + text[e+1:]
		digits = word[:e]
	}
	if _, err := strconv.ParseFloat(text, 64); errors.Is(err, strconv.ErrSyntax) {
		return false, false
	}
	return len(bytes.Trim(digits, "+-0.")) > 0, true
}

// A span is the numbers that vertices may have.
type span struct{ first, last uint64 }

var anyVertex = span{0, maxVertices}

func (s span) has(v uint64) bool { return s.first <= v && v <= s.last }

func (s span) refuse(v uint64) error {
	return fmt.Errorf("the index %d is outside the range %d to %d", v, s.first, s.last)
}
