//go:build !purego

package reading

import "golang.org/x/sys/cpu"

// trialLines must be taken one by one before a stretch is searched, so that a text with
// many other lines does not have its stretches searched again and again.
const trialLines = 16

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasPOPCNT

func (g *Gaps) scan(text []byte, at int, out []uint64, s shape) (next, n int) {
	words := int(s)
	if hasVectors && len(out) > trialLines*words {
		at, n = g.scanWords(text, at, out[:trialLines*words], s)
		if n < trialLines {
			return at, n
		}
		var more int
		at, more = g.scanStretches(text, at, out[n*words:], s)
		n += more
	}
	at, more := g.scanWords(text, at, out[n*words:], s)
	return at, n + more
}

// scanStretches is scanWords, except that it leaves the text's last block and very long lines.
func (g *Gaps) scanStretches(text []byte, at int, out []uint64, s shape) (next, n int) {
	var starts Starts
	for len(text)-at > blockBytes {
		// One more byte is read after the blocks, to tell CR from CRLF.
		blocks := min(stretchBlocks, (len(text)-at-1)/blockBytes)
		found := min(findStartsAVX2(&text[at], blocks, &starts[1]), len(out)/int(s)-n)
		if found == 0 {
			break
		}
		var taken int
		if s == asPairs {
			taken = parsePairsAVX2(&text[at], &starts[0], found, &out[n], g)
		} else {
			taken = parseIntegersAVX2(&text[at], &starts[0], found, &out[2*n], g)
		}
		at += int(starts[taken])
		n += taken
		if taken < found {
			break
		}
	}
	return at, n
}

func (s *Starts) findCells(text []byte, blocks int, separator byte) int {
	if !hasVectors {
		return s.findCellsByWords(text, blocks, separator)
	}
	return findCellsAVX2(&text[0], blocks, &s[1], separator)
}

//go:noescape
func findCellsAVX2(text *byte, blocks int, starts *uint16, separator byte) int

//go:noescape
func findStartsAVX2(text *byte, blocks int, starts *uint16) int

//go:noescape
func parsePairsAVX2(text *byte, starts *uint16, lines int, out *uint64, gaps *Gaps) int

//go:noescape
func parseIntegersAVX2(text *byte, starts *uint16, lines int, out *uint64, gaps *Gaps) int
