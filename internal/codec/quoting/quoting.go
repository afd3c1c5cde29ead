// Package quoting is how a text id is spelled in a cell of a TSV or CSV file, so
// that the writer of tables and their reader agree.
//
// A cell is put in quotes, as in RFC 4180, if a reader would otherwise split it,
// trim it, skip it or take it for a number. In CSV a cell that a spreadsheet would
// run as a formula is also guarded: it gets an apostrophe in front.
package quoting

import "bytes"

// Append appends a cell that reads back as text, in a table whose separator is a
// tab or a comma.
func Append(dst, text []byte, separator byte) []byte {
	quoted := needsQuotes(text, separator)
	if quoted {
		dst = append(dst, '"')
	}
	if separator == ',' && needsGuard(text) {
		dst = append(dst, '\'')
	}
	if !quoted {
		return append(dst, text...)
	}
	for _, c := range text {
		dst = append(dst, c)
		if c == '"' {
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

// These are the bytes that put a cell in quotes wherever they stand. Spreadsheets
// in many countries split a CSV file at semicolons.
var (
	tsvSpecial = [256]bool{'\t': true, '\n': true, '\r': true, '"': true}
	csvSpecial = [256]bool{'\t': true, '\n': true, '\r': true, '"': true, ',': true, ';': true}
)

const byteOrderMark = "\ufeff"

func needsQuotes(text []byte, separator byte) bool {
	// Readers trim blanks and a byte order mark, skip comments, and interpret some words.
	if len(text) == 0 || text[0] == '#' || text[0] == '%' || blank(text[0]) || blank(text[len(text)-1]) ||
		bytes.HasPrefix(text, []byte(byteOrderMark)) || IsMissing(text) || hasExponent(text) {
		return true
	}
	special := &tsvSpecial
	if separator == ',' {
		special = &csvSpecial
	}
	for _, c := range text {
		if special[c] {
			return true
		}
	}
	return false
}

func blank(c byte) bool { return c == ' ' || c == '\v' || c == '\f' }

// needsGuard reports whether text gets an apostrophe in front in a CSV file:
// if a spreadsheet would take it for a formula, or it looks guarded already.
func needsGuard(text []byte) bool {
	rest := text
	for len(rest) > 0 && rest[0] == '\'' {
		rest = rest[1:]
	}
	if len(rest) == 0 {
		return false
	}
	switch rest[0] {
	case '=', '@', '\t', '\r':
		return true
	case '+', '-':
		return len(rest) < len(text) || !plainNumber(rest[1:])
	}
	return false
}

// plainNumber reports whether text is digits with at most one decimal point.
func plainNumber(text []byte) bool {
	points := 0
	for _, c := range text {
		if c == '.' {
			points++
		} else if c-'0' > 9 {
			return false
		}
	}
	return points <= 1 && len(text) > points
}

// Unguard returns the id that a CSV cell stands for, once its quotes are off. It
// drops the apostrophe that keeps a spreadsheet from running the id as a formula,
// and returns any other cell as it is.
func Unguard(cell []byte) []byte {
	if len(cell) > 1 && cell[0] == '\'' && needsGuard(cell[1:]) {
		return cell[1:]
	}
	return cell
}

// MissingBytes is the length of the longest word that IsMissing knows.
const MissingBytes = 4

// IsMissing reports whether text is what some program writes where it has no value.
func IsMissing(text []byte) bool {
	switch string(text) {
	case "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", `\N`:
		return true
	}
	return false
}

// hasExponent reports whether text could be a number such as 1e+05, which a reader
// takes for the integer unless it is in quotes.
func hasExponent(text []byte) bool {
	return text[len(text)-1]-'0' <= 9 && (text[0]-'0' <= 9 || text[0] == '-') &&
		bytes.ContainsAny(text, "eE") && len(bytes.Trim(text, "0123456789+-.eE")) == 0
}
