package reading

import (
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// An IDError is text that cannot be an id. The reader adds its place in the file.
type IDError struct{ error }

func (e IDError) Unwrap() error { return e.error }

// RefuseID returns an IDError, for a sink that cannot take an id.
func RefuseID(format string, args ...any) error { return IDError{fmt.Errorf(format, args...)} }

// An Emitter is how a reader gives ids to one sink. It is the one place that
// decides what text is an id. It is for one goroutine, and needs a last Flush.
type Emitter struct {
	reading *Reading
	content *input.Content
	sink    feed.Sink
	held    int
	batch   [512]uint64
	text    [2][]byte
	noted   bool
}

// Emitter returns an emitter of the ids of c to the given one of the sinks.
func (r *Reading) Emitter(c *input.Content, sink int) *Emitter {
	return &Emitter{reading: r, content: c, sink: r.Sinks[sink]}
}

// Pair takes an edge between integer ids.
func (e *Emitter) Pair(u, v uint32) error {
	e.batch[e.held] = uint64(u)<<32 | uint64(v)
	e.held++
	if e.held < len(e.batch) {
		return nil
	}
	return e.Flush()
}

// Flush passes on the edges that are still held.
func (e *Emitter) Flush() error {
	n := e.held
	e.held = 0
	if n == 0 {
		return nil
	}
	return e.sink.Pairs(e.batch[:n])
}

// Edge takes an edge between ids as they were written.
func (e *Emitter) Edge(u, v []byte) (err error) {
	if u, err = e.id(0, u); err != nil {
		return err
	}
	if v, err = e.id(1, v); err != nil {
		return err
	}
	return e.sink.Edge(u, v)
}

// Vertex declares an id as it was written.
func (e *Emitter) Vertex(id []byte) (err error) {
	if id, err = e.id(0, id); err != nil {
		return err
	}
	return e.sink.Vertex(id)
}

// Across takes an edge of a bipartite file, whose sides are numbered apart.
func (e *Emitter) Across(left, right uint64) error {
	return e.sink.Edge(e.side(0, left), e.side(1, right))
}

// Sides declares the vertices of a bipartite file, each side from 1.
func (e *Emitter) Sides(left, right uint64) error {
	for side, count := range [2]uint64{left, right} {
		for v := range count {
			if err := e.sink.Vertex(e.side(side, v+1)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *Emitter) side(side int, number uint64) []byte {
	e.text[side] = strconv.AppendUint(append(e.text[side][:0], "LR"[side]), number, 10)
	return e.text[side]
}

// id checks an id, and returns it as UTF-8.
func (e *Emitter) id(which int, id []byte) ([]byte, error) {
	if len(id) == 0 {
		return nil, IDError{errors.New("an id is empty")}
	}
	if !utf8.Valid(id) && len(id) <= feed.MaxIDBytes {
		if !e.noted {
			e.noted = true
			e.reading.Notef(e.content, "some ids are not UTF-8, and were read as Windows-1252; convert the file if it has another encoding")
		}
		text := e.text[which][:0]
		for _, b := range id {
			r := charmap.Windows1252.DecodeByte(b)
			if r == utf8.RuneError { // unassigned bytes stay distinct, as they do in browsers
				r = rune(b)
			}
			text = utf8.AppendRune(text, r)
		}
		id = text
		e.text[which] = text
	}
	if len(id) > feed.MaxIDBytes {
		return nil, IDError{fmt.Errorf("the id %s is longer than %d bytes", Quote(id), feed.MaxIDBytes)}
	}
	return id, nil
}
