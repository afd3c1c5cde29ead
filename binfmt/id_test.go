package binfmt_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

func TestID(t *testing.T) {
	for _, c := range []struct {
		id     ident.ID
		text   string
		number int64
		fits   bool
	}{
		{ident.ID{}, "0", 0, true},
		{ident.InlineID(ident.Signed, math.MinInt64), "-9223372036854775808", math.MinInt64, true},
		{ident.InlineID(ident.Unsigned, 7), "7", 7, true},
		{ident.InlineID(ident.Unsigned, -1), "18446744073709551615", 0, false},
		{ident.TextID(ident.Wide, "-9223372036854775808"), "-9223372036854775808", math.MinInt64, true},
		{ident.TextID(ident.Wide, "9223372036854775807"), "9223372036854775807", math.MaxInt64, true},
		{ident.TextID(ident.Wide, "9223372036854775808"), "9223372036854775808", 0, false},
		{ident.TextID(ident.Text, "12"), "12", 0, false},
	} {
		id := binfmt.ID(c.id)
		number, fits := id.Int64()
		appended, _ := id.AppendText([]byte("x"))
		quoted, _ := json.Marshal(id)
		if id.String() != c.text || string(appended) != "x"+c.text || string(quoted) != `"`+c.text+`"` || number != c.number || fits != c.fits {
			t.Errorf("%s is %s, %s, %s and %d, %t", c.text, id, appended, quoted, number, fits)
		}
	}
}
