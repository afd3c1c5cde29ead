package delimited

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
)

const maxID = feed.MaxIDBytes

// isInteger reports whether id is an integer, or would be without its leading
// zeros, which the import has its own note for.
func isInteger(id []byte) bool {
	for len(id) > 1 && id[0] == '0' && id[1] != '.' {
		id = id[1:]
	}
	_, _, ok := ident.ParseInt(id)
	return ok
}

// isNumber reports whether a cell is a number, with a point or a comma for decimals.
func isNumber(text string) bool {
	if text == "" || !strings.ContainsAny(text[len(text)-1:], "0123456789") || strings.Trim(text, "0123456789+-.,eE") != "" {
		return false
	}
	_, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return err == nil
}

// expand returns the digits of an integer in exponent form, such as R's 1e+05 or
// NumPy's 1.000e+00, and nil for any other id. It fails if digits were rounded away.
func expand(id []byte) ([]byte, error) {
	at := bytes.IndexAny(id, "eE")
	if at < 1 || len(id) > 40 {
		return nil, nil
	}
	mantissa, negative := strings.CutPrefix(string(id[:at]), "-")
	whole, fraction, point := strings.Cut(mantissa, ".")
	exponent, err := strconv.Atoi(string(id[at+1:]))
	digits := whole + fraction
	if err != nil || exponent < 0 || exponent > 19 || len(whole) != 1 || strings.Trim(digits, "0123456789") != "" {
		return nil, nil
	}
	signed, zeros := id[at+1] == '+', exponent-len(fraction)
	switch {
	case !signed && !point: // as likely a hexadecimal id
		return nil, nil
	case zeros < 0 && strings.Trim(digits[len(digits)+zeros:], "0") != "":
		return nil, nil
	case zeros <= 0:
		digits = digits[:len(digits)+zeros]
	case signed && (id[at] == 'E' || len(digits) >= 6):
		// Spreadsheets and C's %g round to six digits. R and Java drop only zeros.
		return nil, fmt.Errorf("the id %s has been rounded; save the table with its ids in full", reading.Quote(id))
	default:
		digits += strings.Repeat("0", zeros)
	}
	if digits = strings.TrimLeft(digits, "0"); digits == "" {
		return []byte("0"), nil
	} else if negative {
		digits = "-" + digits
	}
	return []byte(digits), nil
}
