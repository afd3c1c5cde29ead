package delimited

import (
	"bytes"
	"fmt"
	"math"

	"github.com/dmgt-go/dmgt/internal/feed"
	"github.com/dmgt-go/dmgt/internal/format/reading"
)

// smallID returns the value of a token that Sink.Pairs can carry without loss:
// a number below 2^32, written with no sign and no leading zero.
func smallID(token []byte) (id uint64, ok bool) {
	if len(token) > 10 || len(token) > 1 && token[0] == '0' {
		return 0, false
	}
	for _, b := range token {
		if b-'0' > 9 {
			return 0, false
		}
		id = id*10 + uint64(b-'0')
	}
	return id, id <= math.MaxUint32
}

// checkID is the one place that decides which tokens are ids: the integers
// that fit in 64 bits, signed or unsigned. The token is not empty.
func checkID(token []byte) error {
	if len(token) > feed.MaxIDBytes {
		return fmt.Errorf("the id %s is longer than %d bytes", reading.Quote(token), feed.MaxIDBytes)
	}
	digits, largest := token, "18446744073709551615"
	switch token[0] {
	case '-':
		digits, largest = token[1:], "9223372036854775808"
	case '+':
		digits = token[1:]
	}
	integer := len(digits) > 0
	for _, b := range digits {
		integer = integer && b-'0' <= 9
	}
	if !integer {
		return fmt.Errorf("expected an integer id, found %s", reading.Quote(token))
	}
	if len(digits) >= len(largest) {
		digits = bytes.TrimLeft(digits, "0")
		if len(digits) > len(largest) || len(digits) == len(largest) && string(digits) > largest {
			return fmt.Errorf("the id %s does not fit in 64 bits", reading.Quote(token))
		}
	}
	return nil
}
