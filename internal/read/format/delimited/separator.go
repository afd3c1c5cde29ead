package delimited

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// separators is in the order of preference. Hive writes the byte 1.
const separators = "\t\x01,;| "

// declaredSeparator reads Excel's first line, such as "sep=;", and returns where it ends.
func declaredSeparator(h head) (separator byte, end int) {
	text := h.text[:h.whole]
	n := lines.End(text)
	line := bytes.TrimPrefix(text[:n], []byte(`"`))
	if len(line) < 5 || !bytes.EqualFold(line[:4], []byte("sep=")) || line[4] == '"' || line[4] >= 0x80 ||
		len(bytes.Trim(line[5:], `" `+string(line[4:5]))) > 0 {
		return 0, 0
	}
	return line[4], lines.Next(text, n)
}

// guessSeparator returns the separator that makes the best table of h, and one that
// does as well, if any.
func guessSeparator(h head) (best, rival byte) {
	top := 0
	for _, separator := range []byte(separators) {
		if separator != blanks && bytes.IndexByte(h.text[:h.whole], separator) < 0 {
			continue
		}
		switch score := fitness(separator, withoutComments(dialect{separator}.sample(h, 0, false))); {
		case score > top:
			best = separator
			rival = 0
			top = score
		case score == top && separator != blanks && best != '\t':
			rival = separator
		}
	}
	if top == 0 {
		return blanks, 0
	}
	return best, rival
}

// fitness scores a separator. Even rows give up to 100, ids that are numbers as much
// again, and a header with well-known names outweighs both.
func fitness(separator byte, rows []sampled) (score int) {
	width := usualWidth(rows)
	if i := slices.IndexFunc(rows[:min(len(rows), maxTitles)], func(r sampled) bool {
		_, _, match := reading.KnownColumns(r.cells)
		return match == reading.Certain && (separator != '\t' || !slices.Contains(r.cells[1:], "") || r.cells[0] != "" && r.cells[1] != "")
	}); i >= 0 && most(rows[i:], func(r sampled) bool { return r.width >= min(len(rows[i].cells), 2) }) {
		rows, score = rows[i:], 300
		width = usualWidth(rows)
	} else if i := slices.IndexFunc(rows, func(r sampled) bool { return r.width > 1 }); i > 0 && i < maxTitles && len(rows)-i > 1 {
		rows, score = rows[i:], -1 // titles
		width = usualWidth(rows)
	}
	split := count(rows, func(r sampled) bool { return r.width > 1 && !r.stray })
	if split == 0 || 2*split < len(rows) {
		return 0
	}
	numbers := most(rows, func(r sampled) bool { return startsWithNumbers(r) && !strings.Contains(r.cell(0)+r.cell(1), ",") })
	if numbers {
		score += 100
	}
	even := count(rows, func(r sampled) bool { return r.width == width && !r.stray })
	switch separator {
	case blanks:
		// Names have blanks in them, so blanks are a last resort.
		if all(rows, func(r sampled) bool { return r.dictionary }) {
			score += 100
		}
		return score + 40
	case '\t':
		if score < 200 && most(rows, tabsArePadding) {
			return 0
		}
		// Names seldom have tabs in them, so tabs in every row settle it.
		if split == len(rows) {
			score += 110
		}
	default:
		if most(rows, func(r sampled) bool { return r.spaced }) {
			score-- // as in "Ash, A.|Birch, B."
		}
	}
	if 3*split < 2*len(rows) && score < 99 {
		return 20 // as prose has commas
	}
	return score + 50*(split+even)/len(rows)
}

// tabsArePadding reports whether a row's tabs only line up cells that something
// else sets apart.
func tabsArePadding(r sampled) bool {
	first, words := r.cell(0), strings.Fields(r.cell(0))
	return first == "" || r.cell(1) == "" || !r.quoted && (strings.ContainsAny(first[len(first)-1:], ",;|") ||
		len(words) == 2 && isNumber(words[0]) && isNumber(words[1]) && isNumber(r.cell(1)))
}
