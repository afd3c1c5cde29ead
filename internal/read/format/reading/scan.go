package reading

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// eachByte repeats a byte's value over a word when multiplied by it.
const eachByte = 0x0101010101010101

// ScanPairs is the fast path of an edge list. It turns the lines from text[at]
// on into pairs, for as long as they start with two
// small ids and one blank between them, and pairs has room. It returns where
// it stopped and how many lines it took. It judges no line to be bad.
func ScanPairs(text []byte, at int, pairs []uint64) (next, n int) {
	return blankGaps.ScanPairs(text, at, pairs)
}

// Gaps says which bytes may follow the ids of a line.
type Gaps struct {
	Between [256]bool // the first id
	After   [256]bool // the second, and then the rest of the line is ignored
}

var blankGaps = Gaps{Between: [256]bool{' ': true, '\t': true}, After: [256]bool{' ': true, '\t': true}}

// ScanPairs is the function of that name, with other bytes in place of blanks.
func (g *Gaps) ScanPairs(text []byte, at int, pairs []uint64) (next, n int) {
	return g.scan(text, at, pairs, asPairs)
}

// ScanIntegers is ScanPairs for ids of up to 64 bits. Each line takes two words of ids.
func (g *Gaps) ScanIntegers(text []byte, at int, ids []uint64) (next, n int) {
	return g.scan(text, at, ids, asIntegers)
}

// A shape is how a scan writes an edge. Its value is the number of words that takes.
type shape int

const (
	asPairs    shape = 1
	asIntegers shape = 2
)

// scanWords is the scan without vectors. It takes eight digits at a time.
func (g *Gaps) scanWords(text []byte, at int, out []uint64, s shape) (next, n int) {
	if s == asPairs {
		return g.scanPairs(text, at, out)
	}
	return g.scanIntegers(text, at, out)
}

func (g *Gaps) scanIntegers(text []byte, at int, ids []uint64) (next, n int) {
	for ; 2*n+1 < len(ids) && at < len(text); n++ {
		line := text[at : at+lines.Pad]
		u, uLen := leadingInteger(line)
		if uLen == 0 || !g.Between[line[uLen]] {
			break
		}
		v, vLen := leadingInteger(line[uLen+1:])
		end := uLen + 1 + vLen
		if b := line[end]; vLen == 0 || b != '\n' && b != '\r' && !g.After[b] {
			break
		}
		end += at
		if text[end] != '\n' {
			end += lines.End(text[end:])
		}
		ids[2*n] = u
		ids[2*n+1] = v
		at = lines.Next(text, end)
	}
	return at, n
}

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// leadingInteger reads the digits at the start of a text of 32 bytes or more. Their length is 0
// if they have a leading zero, or pass 64 bits.
func leadingInteger(text []byte) (id uint64, length int) {
	if text[0] == '0' && text[1]-'0' <= 9 {
		return 0, 0
	}
	for {
		word := binary.LittleEndian.Uint64(text[length:]) ^ eachByte*'0'
		digits := ident.CountDigits(word)
		if digits == 0 {
			return id, length
		}
		high, low := bits.Mul64(id, powersOfTen[digits])
		low, carry := bits.Add64(low, ident.Decimal(word, digits), 0)
		if high|carry != 0 {
			return 0, 0
		}
		id = low
		length += int(digits)
		if digits < 8 {
			return id, length
		}
	}
}

func (g *Gaps) scanPairs(text []byte, at int, pairs []uint64) (next, n int) {
	for ; n < len(pairs) && at < len(text); n++ {
		line := (*[lines.Pad]byte)(text[at : at+lines.Pad])

		guess := guessEnd(line)

		word := binary.LittleEndian.Uint64(line[:]) ^ eachByte*'0'
		uLen := ident.CountDigits(word)
		u := ident.Decimal(word, uLen)
		if byte(word) == 0 && uLen > 1 || uLen == 0 {
			break
		}
		if !g.Between[line[uLen]] {
			if u, uLen = extend(line, u, uLen); u > math.MaxUint32 || !g.Between[line[uLen&15]] {
				break
			}
		}

		end := uLen&15 + 1
		word = binary.LittleEndian.Uint64(line[end:]) ^ eachByte*'0'
		vLen := ident.CountDigits(word)
		v := ident.Decimal(word, vLen)
		if byte(word) == 0 && vLen > 1 || vLen == 0 {
			break
		}
		end += vLen
		if line[end] != '\n' {
			if v, end = extend(line, v, end); v > math.MaxUint32 {
				break
			}
			switch b := line[end&31]; {
			case b == '\n':
			case b == '\r':
				if line[end&31+1] == '\n' {
					end++
				}
			case g.After[b]:
				rest := text[at:]
				end = uint(lines.Next(rest, int(end)+lines.End(rest[end:])) - 1)
			default:
				return at, n
			}
		}
		pairs[n] = u<<32 | v
		// Both ways give the same, but the guess is ready long before the ids
		// are, so the processor can start on the next line meanwhile.
		if end != guess {
			at += int(end) + 1
			continue
		}
		at += int(guess) + 1
	}
	return at, n
}

// guessEnd returns where the LF of a usual line is, from its bytes 7 to 22.
// For any other line the result is arbitrary.
func guessEnd(line *[lines.Pad]byte) uint {
	a := binary.LittleEndian.Uint64(line[7:]) ^ eachByte*'\n'
	b := binary.LittleEndian.Uint64(line[15:]) ^ eachByte*'\n'
	inA := uint(bits.TrailingZeros64((a - eachByte) & (eachByte * 0x80)))
	inB := uint(bits.TrailingZeros64((b - eachByte) & (eachByte * 0x80)))
	return 7 + inA/8 + inB/8&-(inA/64) // b counts only if a has none
}

// extend adds the ninth and tenth digit to id, if they follow at line[end].
func extend(line *[lines.Pad]byte, id uint64, end uint) (uint64, uint) {
	if d := line[end&31] - '0'; d <= 9 {
		id = id*10 + uint64(d)
		end++
		if d := line[end&31] - '0'; d <= 9 {
			return id*10 + uint64(d), end + 1
		}
	}
	return id, end
}
