package markup

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/dmgt-go/dmgt/internal/graph/feed"
)

// decode returns the id that text stands for: text itself, or else built in dst.
// Under XML's rules, which strict asks for, a tab or line end is a space, and an
// ampersand that starts no known reference is a failure.
func decode(dst, text []byte, page *charmap.Charmap, strict bool) (id []byte, ok bool) {
	if !slices.ContainsFunc(text, func(b byte) bool { return b == '&' || b < ' ' || b >= utf8.RuneSelf && page != nil }) {
		return text, true
	}
	for len(text) > 0 && len(dst) <= feed.MaxIDBytes {
		b, n := text[0], 1
		switch {
		case b == '&':
			r, length := reference(text)
			if length > 0 {
				dst = utf8.AppendRune(dst, r)
				n = length
			} else {
				dst = append(dst, b)
				if strict {
					return nil, false
				}
			}
		case strict && classes[b]&space != 0:
			dst = append(dst, ' ')
			if bytes.HasPrefix(text, []byte("\r\n")) {
				n = 2
			}
		case b >= utf8.RuneSelf && page != nil:
			r := page.DecodeByte(b)
			if r == utf8.RuneError { // unassigned bytes stay distinct
				r = rune(b)
			}
			dst = utf8.AppendRune(dst, r)
		default:
			dst = append(dst, b)
		}
		text = text[n:]
	}
	return dst, true
}

// referenceBytes is room for any character reference, with some leading zeros.
const referenceBytes = 16

// reference reads the predefined entity or character reference that text starts
// with. Its length is 0 if there is none.
func reference(text []byte) (r rune, length int) {
	end := bytes.IndexByte(text[:min(len(text), referenceBytes)], ';')
	if end < 2 {
		return 0, 0
	}
	name := string(text[1:end])
	if i := slices.Index([]string{"lt", "gt", "amp", "quot", "apos"}, name); i >= 0 {
		return rune(`<>&"'`[i]), end + 1
	}
	digits, numeric := strings.CutPrefix(name, "#")
	base := 10
	if digits != "" && digits[0]|0x20 == 'x' {
		digits = digits[1:]
		base = 16
	}
	code, err := strconv.ParseUint(digits, base, 31)
	if !numeric || err != nil || code == 0 || !utf8.ValidRune(rune(code)) {
		return 0, 0
	}
	return rune(code), end + 1
}

// declaredPage returns the encoding of single bytes that an XML declaration names,
// or nil for UTF-8, which UTF-16 has become by now. It reports false for any other.
func declaredPage(declaration []byte) (page *charmap.Charmap, known bool) {
	_, rest, _ := strings.Cut(string(declaration), "encoding")
	rest = strings.TrimLeft(rest, " \t\r\n=\"'")
	name := bareName(rest[:max(0, strings.IndexAny(rest, `"'`))])
	// Files that declare Latin-1 hold Windows-1252, which only adds to it.
	if name == "iso88591" || name == "latin1" {
		return charmap.Windows1252, true
	}
	if number, ok := strings.CutPrefix(name, "cp"); ok {
		name = "windows" + number
	}
	for _, e := range charmap.All {
		if page, ok := e.(*charmap.Charmap); ok && bareName(page.String()) == name {
			return page, true
		}
	}
	return nil, name == "" || name == "unicode" || name == "ucs2" || strings.HasPrefix(name, "utf") || strings.HasSuffix(name, "ascii")
}

// bareName drops what the spellings of an encoding's name differ in.
func bareName(name string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(" -_", r) {
			return -1
		}
		return r
	}, strings.ToLower(name))
}
