package ident

import (
	"slices"
	"strconv"
	"testing"
)

func FuzzSmall(f *testing.F) {
	for _, token := range []string{
		"", "0", "00", "07", "7", "-7", "+7", "7.0", "1234567", "12345678", "1234567x", "12345678x", "123456789",
		"4294967295", "4294967296", "10000000000", "1\xff2", "1:", "1/",
	} {
		f.Add([]byte(token))
	}
	f.Fuzz(func(t *testing.T, token []byte) {
		want, err := strconv.ParseUint(string(token), 10, 32)
		small := err == nil && strconv.FormatUint(want, 10) == string(token)
		for _, token := range [][]byte{slices.Clip(token), append(slices.Clip(token), "12345678"...)[:len(token)]} {
			if got, ok := Small(token); ok != small || ok && got != want {
				t.Errorf("%q with a capacity of %d gives %d, %t", token, cap(token), got, ok)
			}
		}
	})
}
