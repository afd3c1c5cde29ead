package ident

import (
	"math"
	"math/big"
	"math/rand/v2"
	"regexp"
	"strconv"
	"testing"
)

var integer = regexp.MustCompile(`^([+-]?(?:0|[1-9][0-9]*))(?:\.0+)?$`)

func naiveParse(s string) *big.Int {
	m := integer.FindStringSubmatch(s)
	if m == nil {
		return nil
	}
	if n, _ := new(big.Int).SetString(m[1], 10); n.IsInt64() || n.IsUint64() {
		return n
	}
	return nil
}

func TestParseInt(t *testing.T) {
	tokens := []string{
		"", "+", "-", ".", ".0", "-.0", "0", "-0", "+0.00", "00", "007", "-07", "2.", "2.0", "2.01", "200", "1e3", "--1",
		"18446744073709551615", "18446744073709551616", "18446744073709551615.0", "184467440737095516150",
		"-9223372036854775808", "-9223372036854775809", "99999999999999999999", "000000000000000000000001",
	}
	r := rand.New(rand.NewPCG(1, 1))
	for range 100_000 {
		tok := []byte([]string{"", "", "+", "-"}[r.IntN(4)])
		for range 1 + r.IntN(22) {
			tok = append(tok, byte('0'+r.IntN(10)))
		}
		tok = append(tok, ".000"[:r.IntN(2)*r.IntN(5)]...)
		if r.IntN(3) == 0 {
			tok[r.IntN(len(tok))] = byte(r.Uint32())
		}
		tokens = append(tokens, string(tok))
	}
	for _, tok := range tokens {
		magnitude, negative, ok := ParseInt([]byte(tok))
		want := naiveParse(tok)
		if ok != (want != nil) || ok && (negative != (want.Sign() < 0) || magnitude != new(big.Int).Abs(want).Uint64()) {
			t.Fatalf("ParseInt(%q) = %d, %t, %t; want %v", tok, magnitude, negative, ok, want)
		}
	}
}

func TestAppendInline(t *testing.T) {
	ids := []uint64{1 << 63, math.MaxInt64}
	for i, p := 0, uint64(1); i < maxDigits; i, p = i+1, p*10 {
		ids = append(ids, p-1, p, -p)
	}
	r := rand.New(rand.NewPCG(2, 2))
	for i := range uint64(10_000) {
		ids = append(ids, i*10_001, r.Uint64()>>r.IntN(64), -(r.Uint64() >> r.IntN(64)))
	}
	for _, id := range ids {
		for kind, want := range []string{Signed: strconv.FormatInt(int64(id), 10), Unsigned: strconv.FormatUint(id, 10)} {
			for _, spare := range []int{0, 19, 20, 21} {
				if got := AppendInline(append(make([]byte, 0, 1+spare), 'x'), Kind(kind), int64(id)); string(got) != "x"+want {
					t.Fatalf("%v %s with %d spare bytes: got %q", Kind(kind), want, spare, got)
				}
			}
		}
	}
}

func TestCompare(t *testing.T) {
	for kind, ascending := range map[Kind][]string{
		Wide: {"-9223372036854775808", "-11", "-10", "-9", "0", "9", "10", "11", "18446744073709551615"},
		Text: {"-1", "-2", "007", "10", "9", "a", "a\x00", "é"},
	} {
		for i, a := range ascending {
			for k, b := range ascending {
				if got := Compare(kind, []byte(a), []byte(b)); got != max(-1, min(1, i-k)) {
					t.Errorf("Compare(%v, %q, %q) = %d", kind, a, b, got)
				}
			}
		}
	}
}

func BenchmarkAppendInline(b *testing.B) {
	ids, buf := make([]int64, 1<<16), make([]byte, 0, 32)
	r := rand.New(rand.NewPCG(3, 3))
	for i := range ids {
		ids[i] = r.Int64N(4e6)
	}
	b.Run("ident", func(b *testing.B) {
		for i := range b.N {
			buf = AppendInline(buf[:0], Signed, ids[uint16(i)])
		}
	})
	b.Run("strconv", func(b *testing.B) {
		for i := range b.N {
			buf = strconv.AppendInt(buf[:0], ids[uint16(i)], 10)
		}
	})
}
