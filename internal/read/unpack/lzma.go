package unpack

// LZMA codes a sequence of symbols. Each is a literal byte, a match with a new distance,
// or a repeat of one of the four latest distances. Every bit of a symbol is range coded
// with a probability that adapts, and is chosen by the kinds of the latest symbols (the
// state), the position and the byte before. The reference is lzma-specification.txt in
// Igor Pavlov's LZMA SDK.
const (
	states        = 12
	literalStates = 7 // In the states below this, the last symbol was a literal.
	minMatch      = 2
)

// A probability is that of a zero bit, in 2048ths.
type probability = uint16

// A model is all the probabilities of LZMA, and nothing else.
type model struct {
	isMatch, isLongRepeat         [states][16]probability
	isRepeat, notFirst, notSecond [states]probability
	notThird                      [states]probability
	slot                          [4][64]probability
	middleBits                    [128]probability
	lowBits                       [16]probability
	matchLength, repeatLength     lengthModel
	literal                       [16][0x300]probability
}

type lengthModel struct {
	notShort, long probability
	short, medium  [16][8]probability
	rest           [256]probability
}

// An lzma2 is the state of decoding, which lasts from one chunk to the next.
type lzma2 struct {
	rangeDecoder
	*model
	probabilities []probability // the same as model
	chunk         []byte

	window  []byte // a ring
	pos     int
	wrapped bool

	contextBits, literalMask, positionMask uint
	state                                  uint
	distances                              [4]uint32 // the latest, each less one
	pending                                int       // bytes of a match that are still to copy
}

// setProperties unpacks the three numbers that LZMA calls lc, lp and pb.
func (z *lzma2) setProperties(p uint) (valid bool) {
	context := p % 9
	literal := p / 9 % 5
	position := p / 45
	z.contextBits = context
	z.literalMask = 1<<literal - 1
	z.positionMask = 1<<position - 1
	return context+literal <= 4 && position <= 4
}

func (z *lzma2) reset() {
	for i := range z.probabilities {
		z.probabilities[i] = 1024
	}
	z.state = 0
	z.distances = [4]uint32{}
	z.pending = 0
}

// decode fills the window up to limit, and reports whether the data was valid.
func (z *lzma2) decode(limit int) bool {
	for z.pos < limit {
		if z.pending == 0 {
			position := uint(z.pos) & z.positionMask & 15
			if z.bit(&z.isMatch[z.state][position]) == 0 {
				z.decodeLiteral()
				continue
			}
			z.pending = z.decodeMatch(position)
		}
		from := z.behind(z.distances[0])
		if from < 0 {
			return false
		}
		to := z.window[z.pos:min(limit, z.pos+z.pending, z.pos+len(z.window)-from)]
		for i := range to {
			to[i] = z.window[from+i]
		}
		z.pos += len(to)
		z.pending -= len(to)
	}
	return true
}

// behind returns the place distance+1 bytes back, which is negative if there is none.
func (z *lzma2) behind(distance uint32) int {
	at := int64(z.pos) - int64(distance) - 1
	if at < 0 && z.wrapped {
		at += int64(len(z.window))
	}
	return int(max(at, -1))
}

func (z *lzma2) decodeLiteral() {
	var previous uint
	if at := z.behind(0); at >= 0 {
		previous = uint(z.window[at])
	}
	p := &z.literal[(uint(z.pos)&z.literalMask<<z.contextBits|previous>>(8-z.contextBits))&15]
	symbol := uint(1)
	if z.state >= literalStates {
		// The byte that would have continued the match predicts bits until one differs.
		for expected := uint(z.window[max(0, z.behind(z.distances[0]))]); symbol < 0x100; expected <<= 1 {
			guess := expected >> 7 & 1
			symbol = symbol<<1 | z.bit(&p[0x100+guess<<8+symbol])
			if symbol&1 != guess {
				break
			}
		}
	}
	z.window[z.pos] = byte(z.descend(p[:0x100], symbol))
	z.pos++
	z.state = uint([states]byte{0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5}[z.state])
}

// decodeMatch puts a match's distance first among the latest, and returns its length.
func (z *lzma2) decodeMatch(position uint) int {
	state, d := z.state, &z.distances
	// The next state depends on the kind of this match, and on the symbol before.
	enter := func(afterLiteral, afterMatch uint) {
		z.state = afterMatch
		if state < literalStates {
			z.state = afterLiteral
		}
	}
	switch {
	case z.bit(&z.isRepeat[state]) == 0:
		enter(7, 10)
		length := z.decodeLength(&z.matchLength, position)
		d[0], d[1], d[2], d[3] = z.decodeDistance(length), d[0], d[1], d[2]
		return length
	case z.bit(&z.notFirst[state]) == 0:
		if z.bit(&z.isLongRepeat[state][position]) == 0 {
			enter(9, 11)
			return 1
		}
	case z.bit(&z.notSecond[state]) == 0:
		d[0], d[1] = d[1], d[0]
	case z.bit(&z.notThird[state]) == 0:
		d[0], d[1], d[2] = d[2], d[0], d[1]
	default:
		d[0], d[1], d[2], d[3] = d[3], d[0], d[1], d[2]
	}
	enter(8, 11)
	return z.decodeLength(&z.repeatLength, position)
}

func (z *lzma2) decodeLength(m *lengthModel, position uint) int {
	switch {
	case z.bit(&m.notShort) == 0:
		return minMatch + int(z.descend(m.short[position][:], 1))
	case z.bit(&m.long) == 0:
		return minMatch + 8 + int(z.descend(m.medium[position][:], 1))
	}
	return minMatch + 16 + int(z.descend(m.rest[:], 1))
}

// decodeDistance reads a slot, which gives the two highest bits of the distance and how
// many follow, and then those bits.
func (z *lzma2) decodeDistance(length int) uint32 {
	slot := uint32(z.descend(z.slot[min(length-minMatch, 3)][:], 1))
	if slot < 4 {
		return slot
	}
	bits := slot/2 - 1
	distance := (2 | slot&1) << bits
	if slot < 14 {
		return distance + z.reversed(z.middleBits[distance-slot:], bits)
	}
	distance += z.even(bits-4) << 4
	return distance + z.reversed(z.lowBits[:], 4)
}
