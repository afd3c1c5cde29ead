package numbered

import (
	"bytes"
	"io"
	"iter"
	"path"
	"slices"

	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
)

// A head is the start of content, as far as it can be seen without reading it.
type head struct {
	content *input.Content
	all     bool // the lines ran out because the content did
	full    bool // the lines ran out because no more can be seen
}

// lines yields the words of each line. It waits for a stream only when it has
// no whole line left, so a format that gives up early holds nobody up.
func (h *head) lines() iter.Seq[[][]byte] {
	return func(yield func([][]byte) bool) {
		c, afterCR := h.content, false
		var words [][]byte
		split := func(line []byte) [][]byte {
			words = slices.AppendSeq(words[:0], bytes.FieldsSeq(line))
			return words
		}
		for at, seen := 0, 0; ; {
			text, err := c.Peek(max(seen+1, c.Buffered()))
			for seen = len(text); at < len(text); {
				end := at + lines.End(text[at:])
				if end == len(text) {
					break
				}
				if !(afterCR && end == at && text[end] == '\n') && !yield(split(text[at:end])) {
					return
				}
				at = end + 1
				afterCR = text[end] == '\r'
			}
			if err != nil {
				if err != io.EOF || at == len(text) || yield(split(text[at:])) {
					h.all = err == io.EOF
					h.full = err != io.EOF
				}
				return
			}
		}
	}
}

// statements is lines without empty ones and comments.
func (h *head) statements() iter.Seq[[][]byte] {
	return func(yield func([][]byte) bool) {
		for words := range h.lines() {
			if len(words) > 0 && !comment(words[0][0]) && !yield(words) {
				return
			}
		}
	}
}

// firstLine returns the words of the first line that has any.
func firstLine(c *input.Content) [][]byte {
	for words := range (&head{content: c}).lines() {
		if len(words) > 0 {
			return words
		}
	}
	return nil
}

// commentWords returns the words of a comment in lower case, without its marks.
func commentWords(line []byte) [][]byte {
	return bytes.Fields(bytes.ToLower(bytes.TrimLeft(line, "%#"+blanks)))
}

// firstComment is commentWords for the first line, if that starts with %.
func firstComment(c *input.Content) [][]byte {
	words := firstLine(c)
	if len(words) == 0 || words[0][0] != '%' {
		return nil
	}
	return commentWords(bytes.Join(words, []byte(" ")))
}

func oneOf(word []byte, choices ...string) bool { return slices.Contains(choices, string(word)) }

func hasExtension(c *input.Content, extensions ...string) bool {
	return slices.Contains(extensions, path.Ext(c.Base()))
}
