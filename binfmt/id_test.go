package binfmt_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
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

func TestOnlyAnIntegerAsItIsPrintedUnmarshalsAsOne(t *testing.T) {
	for text, integer := range map[string]bool{
		"0": true, "7": true, "-7": true, "-9223372036854775808": true,
		"007": false, "+7": false, "7.0": false, "-0": false, "-": false, "x": false, "18446744073709551616": false,
	} {
		var id binfmt.ID
		err := id.UnmarshalText([]byte(text))
		if _, fits := id.Int64(); err != nil || fits != integer || id.String() != text {
			t.Errorf("%s became %s, which is an integer: %t; %v", text, id, fits, err)
		}
	}
	if new(binfmt.ID).UnmarshalText(nil) == nil {
		t.Error("it took an empty id")
	}
}

func TestIDsSurviveJSONAndNumbers(t *testing.T) {
	const huge = "18446744073709551615"
	for kind, names := range map[binfmt.IDKind][]string{
		binfmt.Int64:   {"0", "-7", "7"},
		binfmt.Uint64:  {"0", huge, "7"},
		binfmt.Integer: {"-7", huge, "7"},
		binfmt.Text:    {"x", "007", "7"},
	} {
		source := graphtest.Graph{{0, 1}, {1, 2}}.Source(func(v int) string { return names[v] })
		s, _ := graphtest.Import(t, source, "", extmem.Budget{})
		l, err := s.Lookup(t.Context(), binfmt.Options{})
		if err != nil || s.Info().IDs != kind {
			t.Fatal(kind, s.Info(), err)
		}
		defer l.Close()
		for _, name := range names {
			number, numberErr := l.Number(t.Context(), name)
			id, idErr := l.ID(t.Context(), number)
			text, _ := json.Marshal(id)
			var again binfmt.ID
			if err := cmp.Or(numberErr, idErr, json.Unmarshal(text, &again)); err != nil {
				t.Fatal(err)
			}
			becomesInteger := kind == binfmt.Text && name == "7"
			if id.String() != name || again.String() != name || (again != id) != becomesInteger || (number == 0) != (name == names[1]) {
				t.Errorf("%s id %s has number %d, is %#v, and came back as %#v", kind, name, number, id, again)
			}
		}
		_, pastEnd := l.ID(t.Context(), 3)
		_, absent := l.Number(t.Context(), "8")
		if !errors.Is(pastEnd, binfmt.ErrNoVertex) || !errors.Is(absent, binfmt.ErrNoVertex) {
			t.Error(pastEnd, absent)
		}
	}
}
