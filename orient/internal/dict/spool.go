package dict

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"strconv"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
)

// A segment holds at least minSegmentTokens, and grows with its spool so that
// there are never many.
const (
	minSegmentTokens    = 1 << 15
	segmentsPerDoubling = 32
	// heldWords is how many integers are packed at once.
	heldWords = 128
	// One in so many distinct tokens is spooled a second time, which saves Resolve a pass over all
	// tokens for its sample. That takes a block, so a spool needs thinningBytes.
	thinning      = 256
	thinningBytes = 8 * minBlockBytes
)

// A spool is the state of one writer. A pair of integers that can be printed back exactly as
// they were written becomes two words. Any other pair becomes two records.
type spool struct {
	d        *Dictionary
	writer   int
	segments []*segment
	tokens   int64 // in the segments that have ended

	records    *segment // the one that is open, or nil
	recordsOut spill.BlockWriter
	recordsBuf []byte
	packer     *spill.Packer

	words    *segment // the one that is open, or nil
	wordsOut *spill.PackedWriter
	wordsBuf []byte
	width    int // only ever grows
	held     []uint64
	// A word with its top bit set is negative if signed is set, and huge if unsigned is. At most
	// one of them is, and an integer of the other sort becomes a record.
	signed, unsigned bool

	thinned    *segment // the tokens with the least hashes; nil if there is no room for that
	thinnedOut spill.BlockWriter

	census census

	_ [64]byte // keeps writers off each other's cache lines
}

// A census is what is known of some tokens before they are numbered.
type census struct {
	negative, huge, text bool
	padded               []byte // the least number with a leading zero

	longest int
	// Integers and short text fit a word. Other tokens are long.
	short, long           sketch
	integers              int64 // tokens that are held as words
	longTokens, longBytes int64
}

func (c *census) merge(other *census) {
	c.negative = c.negative || other.negative
	c.huge = c.huge || other.huge
	c.text = c.text || other.text
	if other.padded != nil {
		c.notePadded(other.padded)
	}
	c.longest = max(c.longest, other.longest)
	c.short.merge(&other.short)
	c.long.merge(&other.long)
	c.integers += other.integers
	c.longTokens += other.longTokens
	c.longBytes += other.longBytes
}

func (c *census) notePadded(token []byte) {
	if c.padded == nil || bytes.Compare(token, c.padded) < 0 {
		c.padded = append(c.padded[:0], token...)
	}
}

// kind returns what the ids are.
func (c *census) kind() ident.Kind {
	switch {
	case c.text || c.padded != nil:
		return ident.Text
	case c.huge && c.negative:
		return ident.Wide
	case c.huge:
		return ident.Unsigned
	}
	return ident.Signed
}

// init gives a spool buffers of up to the given bytes.
func (s *spool) init(d *Dictionary, writer int, bytes int64) {
	block := job.Fit(bytes/2, minBlockBytes, d.blockBytes)
	words := job.Fit(bytes/4, 1<<10, d.blockBytes)
	s.d = d
	s.writer = writer
	s.recordsBuf = job.Make[byte](d.spooling, block)
	s.wordsBuf = job.Make[byte](d.spooling, words)
	s.held = job.Make[uint64](d.spooling, heldWords)[:0]
	if bytes >= thinningBytes {
		s.thinned = &segment{run: run{stream: d.space.Stream(writer, 0)}}
		s.thinnedOut = spill.NewBlockWriter(s.thinned.stream, job.Make[byte](d.spooling, minBlockBytes), nil)
	}
	if bytes >= int64(block+words+8*heldWords+minBlockBytes)+spill.PackerBytes(block) {
		s.packer = spill.NewPacker(d.spooling, block)
	}
}

// Add spools a pair of tokens, of 1 to feed.MaxIDBytes bytes each. Each writer
// is for one goroutine at a time.
func (d *Dictionary) Add(writer int, u, v []byte) error {
	s := &d.spools[writer]
	c := &s.census
	if longest := max(len(u), len(v)); longest > c.longest || min(len(u), len(v)) == 0 {
		if longest > feed.MaxIDBytes || min(len(u), len(v)) == 0 {
			return fmt.Errorf("an id must have 1 to %d bytes", feed.MaxIDBytes)
		}
		c.longest = longest
	}
	if !c.text {
		x, isWordU := s.inspect(u)
		y, isWordV := s.inspect(v)
		if isWordU && isWordV {
			return s.hold(x, y)
		}
	}
	if s.records == nil || s.full(s.records) {
		if err := s.startRecords(); err != nil {
			return err
		}
	}
	s.records.tokens += 2
	if err := s.put(u); err != nil {
		return err
	}
	return s.put(v)
}

// AddIntegers is Add for the two ends of each edge in turn.
func (d *Dictionary) AddIntegers(writer int, ids []uint64) error {
	s := &d.spools[writer]
	if union(ids) <= math.MaxInt64 {
		return s.pack(ids)
	}
	if !s.signed {
		s.unsigned = true
		s.census.huge = true
		return s.pack(ids)
	}
	u := make([]byte, 0, maxDecimalBytes)
	v := make([]byte, 0, maxDecimalBytes)
	for i := 0; i < len(ids); i += 2 {
		if err := d.Add(writer, strconv.AppendUint(u, ids[i], 10), strconv.AppendUint(v, ids[i+1], 10)); err != nil {
			return err
		}
	}
	return nil
}

// AddPairs is Add for edges u<<32|v.
func (d *Dictionary) AddPairs(writer int, edges []uint64) error {
	var ids [heldWords]uint64
	for len(edges) > 0 {
		n := min(len(edges), len(ids)/2)
		for i, e := range edges[:n] {
			ids[2*i] = e >> 32
			ids[2*i+1] = e & math.MaxUint32
		}
		if err := d.spools[writer].pack(ids[:2*n]); err != nil {
			return err
		}
		edges = edges[n:]
	}
	return nil
}

// AllText makes the Kind Text, whatever the tokens are. It is called like Add.
func (d *Dictionary) AllText(writer int) { d.spools[writer].census.text = true }

// inspect notes what a token says about the kind. It returns the token's word if it may be
// spooled as one.
func (s *spool) inspect(token []byte) (word uint64, ok bool) {
	c := &s.census
	magnitude, negative, ok := ident.ParseInt(token)
	if !ok {
		if zeroPadded(token) {
			c.notePadded(token)
		} else {
			c.text = true
		}
		return 0, false
	}
	huge := !negative && magnitude > math.MaxInt64
	c.negative = c.negative || negative
	c.huge = c.huge || huge
	switch {
	case token[0] < '0' && !negative || bytes.IndexByte(token, '.') >= 0: // +1, -0 and 1.0
		return 0, false
	case negative:
		s.signed = !s.unsigned
		return -magnitude, s.signed
	case huge:
		s.unsigned = !s.signed
		return magnitude, s.unsigned
	}
	return magnitude, true
}

// zeroPadded reports whether tok is an integer but for its leading zeros.
func zeroPadded(tok []byte) bool {
	negative := tok[0] == '-'
	if negative || tok[0] == '+' {
		tok = tok[1:]
	}
	digits := tok
	for len(digits) > 1 && digits[0] == '0' && digits[1]-'0' <= 9 {
		digits = digits[1:]
	}
	magnitude, _, ok := ident.ParseInt(digits)
	return ok && len(digits) < len(tok) && (!negative || magnitude <= 1<<63)
}

// put adds a token to the open segment of records.
func (s *spool) put(token []byte) error {
	if len(token) <= shortKey && cap(token) < shortKey {
		// Short keys are read as whole words.
		var padded [shortKey]byte
		token = padded[:copy(padded[:], token)]
	}
	c := &s.census
	var hash uint64
	if word, ok := textWord(token); ok {
		hash = s.d.hasher.hashWord(word)
		c.short.add(hash)
	} else {
		hash = s.d.hasher.hash(token)
		c.long.add(hash)
		c.longTokens++
		c.longBytes += int64(len(token))
	}
	if hash <= math.MaxUint64/thinning && s.thinned != nil {
		if err := s.thinnedOut.Put(token); err != nil {
			return err
		}
	}
	if s.recordsOut.TryShort(token) {
		return nil
	}
	return s.recordsOut.Put(token)
}

// hold collects pairs of words until they are worth packing.
func (s *spool) hold(u, v uint64) error {
	s.held = append(s.held, u, v)
	if len(s.held) < heldWords {
		return nil
	}
	return s.packHeld()
}

func (s *spool) packHeld() error {
	held := s.held
	s.held = held[:0]
	return s.pack(held)
}

// firstBucket sends a batch of words to the only bucket of a packed writer.
var firstBucket [spill.BatchKeys]uint16

// pack adds pairs of words to the open segment of words.
func (s *spool) pack(words []uint64) error {
	for len(words) > 0 {
		if s.words == nil || s.full(s.words) {
			if err := s.startWords(); err != nil {
				return err
			}
		}
		batch := words[:min(len(words), len(firstBucket))]
		words = words[len(batch):]
		if err := s.observe(batch); err != nil {
			return err
		}
		s.census.integers += int64(len(batch))
		s.words.tokens += int64(len(batch))
		s.width = max(s.width, spill.Width(uint(bits.Len64(union(batch)))))
		if err := s.wordsOut.Add(s.width, firstBucket[:], batch); err != nil {
			return err
		}
	}
	return nil
}

// observe adds words to the sketch, and the few with the least hashes to the thinned tokens.
func (s *spool) observe(words []uint64) error {
	h := s.d.hasher
	for _, word := range words {
		hash := h.hashWord(word)
		s.census.short.add(hash)
		if hash <= math.MaxUint64/thinning && s.thinned != nil {
			var decimal [maxDecimalBytes]byte
			if err := s.thinnedOut.Put(ident.AppendInline(decimal[:0], s.wordForm().kind(), int64(word))); err != nil {
				return err
			}
		}
	}
	return nil
}

// wordForm returns the form of the words so far.
func (s *spool) wordForm() form {
	if s.signed {
		return asSigned
	}
	return asUnsigned
}

// union returns the bits that are set in any of the words.
func union(words []uint64) (set uint64) {
	for _, word := range words {
		set |= word
	}
	return set
}

func (s *spool) full(seg *segment) bool {
	return seg.tokens >= max(minSegmentTokens, s.tokens/segmentsPerDoubling)
}

func (s *spool) startRecords() error {
	if err := s.d.spooling.Err(); err != nil {
		return err
	}
	if err := s.endRecords(); err != nil {
		return err
	}
	s.records = &segment{run: run{stream: s.d.space.Stream(s.writer, len(s.segments))}}
	s.recordsOut = spill.NewBlockWriter(s.records.stream, s.recordsBuf, s.packer)
	s.segments = append(s.segments, s.records)
	return nil
}

func (s *spool) endRecords() error {
	if s.records == nil {
		return nil
	}
	s.tokens += s.records.tokens
	s.records = nil
	return s.recordsOut.Flush()
}

func (s *spool) startWords() error {
	if err := s.d.spooling.Err(); err != nil {
		return err
	}
	if err := s.endWords(); err != nil {
		return err
	}
	buckets := make([]spill.PackedBucket, 1)
	s.wordsOut = spill.NewPackedWriter(s.d.space, s.writer, buckets, s.wordsBuf)
	s.words = &segment{run: run{stream: buckets[0][0].Stream}, words: buckets[0]}
	s.segments = append(s.segments, s.words)
	return nil
}

func (s *spool) endWords() error {
	if s.words == nil {
		return nil
	}
	s.words.form = s.wordForm()
	s.tokens += s.words.tokens
	s.words = nil
	return s.wordsOut.Flush()
}

// finish completes the segments, and lets go of the buffers.
func (s *spool) finish() error {
	if err := s.packHeld(); err != nil {
		return err
	}
	if err := s.endWords(); err != nil {
		return err
	}
	if err := s.thinnedOut.Flush(); err != nil {
		return err
	}
	err := s.endRecords()
	*s = spool{segments: s.segments, thinned: s.thinned, tokens: s.tokens, census: s.census}
	return err
}
