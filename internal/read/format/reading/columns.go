package reading

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dmgt-go/dmgt/internal/read/input"
)

// A Header says whether the first row of a table names its columns.
type Header uint8

const (
	HeaderAuto Header = iota
	HeaderYes
	HeaderNo
)

// Endpoints picks the two columns that hold the ends of the edges, from 0: those
// that the user named, or those with well-known names, or the first two that are
// no row index. It notes a guess.
func (r *Reading) Endpoints(c *input.Content, names []string) (u, v int, err error) {
	if r.IsVertex != nil {
		return r.labelColumns(c, names)
	}
	if slices.ContainsFunc(names, IsWeight) && len(names) > 2 {
		r.Ignore(c, Weights)
	}
	if r.Columns != [2]string{} {
		if u, v, err = FindColumns(r.Columns, names); err != nil {
			return 0, 0, fmt.Errorf("%s: %w", c.Name, err)
		}
		return u, v, nil
	}
	if len(names) < 2 {
		return 0, 0, fmt.Errorf("%s: an edge needs two columns, and the table has %d", c.Name, len(names))
	}
	u, v, match := KnownColumns(names)
	if match == NoMatch {
		for u = 0; u+2 < len(names) && IsIndex(names[u]); {
			u++
		}
		v = u + 1
	}
	if match != Certain && len(names) > 2 || match == NoMatch && IsIndex(names[u]) {
		r.Notef(c, "took the columns %s and %s as the ends of the edges; --columns A,B picks others",
			Quote([]byte(names[u])), Quote([]byte(names[v])))
	}
	return u, v, nil
}

// FindColumns looks up the user's columns: by name, then by name in any letter
// case, then as numbers from 1.
func FindColumns(columns [2]string, names []string) (u, v int, err error) {
	var at [2]int
	for i, want := range columns {
		same := func(name string) bool { return name == want }
		if !slices.ContainsFunc(names, same) {
			same = func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), want) }
		}
		at[i] = slices.IndexFunc(names, same)
		// A data frame names its columns 0, 1, ..., but numbers are positions.
		if n, err := strconv.Atoi(want); err == nil && n >= 1 && n <= len(names) {
			at[i] = n - 1
		} else if at[i] < 0 {
			return 0, 0, fmt.Errorf("--columns names %s, but the columns are %s", Quote([]byte(want)), listColumns(names))
		} else if slices.ContainsFunc(names[at[i]+1:], same) {
			return 0, 0, fmt.Errorf("several columns are called %s; give --columns by number", Quote([]byte(want)))
		}
	}
	if at[0] == at[1] {
		return 0, 0, fmt.Errorf("--columns names column %d twice", at[0]+1)
	}
	return at[0], at[1], nil
}

func listColumns(names []string) string {
	const most = 12
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, Quote([]byte(name)))
	}
	if len(names) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(shown, ", ")
}

// IsIndex reports whether a column's name is what data frames call their row numbers.
func IsIndex(name string) bool {
	name = strings.ToLower(name)
	return oneOf(name, "  ...1 index level_0 rowid row.names ") || strings.HasPrefix(name, "unnamed: ") || strings.HasPrefix(name, "__index_level_")
}

// A Match is how sure it is that two names are those of the endpoint columns.
type Match uint8

const (
	NoMatch Match = iota
	Likely
	Certain
)

// Names are compared in lower case, by their letters and digits alone. A pair of
// names is a pair of these words with the same rest before or after them.
var endWords = [...]struct {
	from, to string
	certain  bool // if the rest is one of vertexWords
}{
	{"source src from origin orig", "target destination dest dst tgt trg to sink", true},
	{"start", "end", false},
	{"origen origem origine desde fuente quelle von source", "destino destinazione hasta ziel nach cible", false},
	{"sender", "receiver recipient", false},
	{"citing", "cited", false},
	{"follower", "followee followed following", false},
	{"parent", "child", false},
	{"head", "tail", false},
	{"subject", "object", false},
	{"ego", "alter", false},
	{"1", "2", true},
	{"a", "b", false},
	{"u", "v", false},
	{"v", "w", false},
	{"i", "j", false},
}

const (
	vertexWords = "  id node nodeid idnode vertex vertexid name nodename "
	// A rest that ends so makes the pair a range or an attribute.
	otherWords = "date time timestamp year day at port type kind class weight lat lon lng latitude longitude x y count score value pos"
)

func oneOf(word, list string) bool { return strings.Contains(list, " "+word+" ") }

// KnownColumns finds the endpoint columns by their names.
func KnownColumns(names []string) (u, v int, match Match) {
	const most = 256 // bounds the search in a very wide table
	plain := make([]string, min(len(names), most))
	u, v = -1, -1
	for i := range plain {
		name := strings.ToLower(names[i])
		switch {
		case u < 0 && (name == "~from" || strings.Contains(name, ":start_id")):
			u = i
		case v < 0 && (name == "~to" || strings.Contains(name, ":end_id")):
			v = i
		}
		name, _, _ = strings.Cut(name, ":") // a type may follow
		if len(name) <= 64 {
			plain[i] = strings.Map(lettersAndDigits, name)
		}
	}
	if u >= 0 && v >= 0 {
		return u, v, Certain
	}
	best, ties := 0, 0
	for rank, words := range endWords {
		for i, name := range plain {
			for _, rest := range rests(name, words.from) {
				j := slices.IndexFunc(plain, func(other string) bool { return slices.Contains(rests(other, words.to), rest) })
				score := pairScore(rank, rest)
				if j < 0 || j == i || score < max(best, 1) {
					continue
				}
				// In f0, f1, f2 the digits merely number the columns.
				if words.from == "1" && slices.ContainsFunc(plain, func(other string) bool { return slices.Contains(rests(other, "0"), rest) }) {
					continue
				}
				ties++
				if score > best {
					u = i
					v = j
					best = score
					ties = 1
				}
			}
		}
	}
	switch {
	case best == 0:
		return 0, 0, NoMatch
	case best >= certainScore && ties == 1:
		return u, v, Certain
	}
	return u, v, Likely
}

const certainScore = 300

// pairScore ranks a pair of names. It is 0 for one that names no endpoints.
func pairScore(rank int, rest string) int {
	words, score := endWords[rank], len(endWords)-rank
	short := len(words.from) == 1
	switch {
	case short && rest == "" && (words.from == "1" || words.from == "a"):
		return 0 // these are ids more often than names
	case words.from == "start" && rest == "":
		return 0 // a span of time
	case oneOf(rest, vertexWords) && (words.certain || words.from == "start"):
		if rest != "name" && rest != "nodename" {
			score += 50
		}
		return certainScore + score
	case oneOf(rest, vertexWords):
		return 200 + score
	case short && words.from != "1" && len(rest) < 4:
		return 0
	}
	for word := range strings.FieldsSeq(otherWords) {
		if rest == word || len(word) > 3 && strings.HasSuffix(rest, word) {
			return 0
		}
	}
	return 100 + score
}

// rests returns what is left of name without one of the words at its start or
// end, or before a final "id".
func rests(name, words string) (found []string) {
	for word := range strings.FieldsSeq(words) {
		if rest, ok := strings.CutSuffix(name, word); ok {
			found = append(found, rest)
		} else if rest, ok := strings.CutSuffix(name, word+"id"); ok {
			found = append(found, rest+"id")
		} else if rest, ok := strings.CutPrefix(name, word); ok && len(word) > 1 {
			found = append(found, rest)
		}
	}
	return found
}

func lettersAndDigits(r rune) rune {
	if unicode.IsLetter(r) || unicode.IsDigit(r) {
		return r
	}
	return -1
}
