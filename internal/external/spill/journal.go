package spill

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"reflect"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A journal is a row of varints, and then their CRC-32C in four bytes:
//
//	journal    layout  subject  value  checksum
//	struct     its fields, which must all be exported
//	slice      its length, and its elements; likewise a string
//	pointer    0, or 1 and what it points to
//	Stream     size  tail  checksum  extents, and for each: file  offset  size
//
// It is written and read through a small buffer, because it can have more extents than the Go
// heap has room to hold twice.

// journalVersion must grow when saved bytes change their meaning while the value keeps its type.
const journalVersion = 1

var (
	errDamagedJournal = errors.New("its journal is damaged; remove the directory to start over")
	errOtherLayout    = errors.New("another version of dmgt wrote it; remove the directory to start over")
	errOtherSubject   = errors.New("it is of other input: a file's name, size or time has changed, or how it is read; remove the directory to start over")
)

var streamType = reflect.TypeFor[Stream]()

// layoutOf describes all that decides how a value of a type is written.
func layoutOf(t reflect.Type) string {
	switch kind := t.Kind(); {
	case t == streamType:
		return fmt.Sprint("stream", journalVersion)
	case kind == reflect.Pointer || kind == reflect.Slice:
		return kind.String() + " " + layoutOf(t.Elem())
	case kind == reflect.Struct:
		layout := "{"
		for i := range t.NumField() {
			layout += t.Field(i).Name + " " + layoutOf(t.Field(i).Type) + ";"
		}
		return layout + "}"
	}
	return t.Kind().String()
}

// A coder writes a journal or reads one. Both directions are one walk over the value, so they
// cannot disagree.
type coder struct {
	space *Space
	out   *bufio.Writer // nil when reading
	in    *bufio.Reader
	err   error    // the first failure to read
	held  []extent // by the streams that were read
}

// number writes n and returns it, or returns the next number that is read.
func (c *coder) number(n uint64) uint64 {
	if c.out != nil {
		_, _ = c.out.Write(binary.AppendUvarint(c.out.AvailableBuffer(), n)) // Flush reports a failure.
		return n
	}
	if c.err == nil {
		n, c.err = binary.ReadUvarint(c.in)
	}
	if c.err != nil {
		return 0
	}
	return n
}

func code[N int64 | int32 | uint32 | uint16](c *coder, n *N) { *n = N(c.number(uint64(*n))) }

func (c *coder) text(s string) string {
	letters := []byte(s)
	c.value(reflect.ValueOf(&letters).Elem())
	return string(letters)
}

func (c *coder) value(v reflect.Value) {
	switch {
	case v.Type() == streamType:
		c.stream(v.Addr().Interface().(*Stream))
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			c.value(v.Field(i))
		}
	case v.Kind() == reflect.Slice:
		if n := int(c.number(uint64(v.Len()))); n != v.Len() {
			v.Set(reflect.MakeSlice(v.Type(), n, n))
		}
		for i := range v.Len() {
			c.value(v.Index(i))
		}
	case v.Kind() == reflect.Pointer:
		if !c.truth(!v.IsNil()) {
			return
		}
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		c.value(v.Elem())
	case v.Kind() == reflect.String:
		v.SetString(c.text(v.String()))
	case v.Kind() == reflect.Bool:
		v.SetBool(c.truth(v.Bool()))
	case v.CanInt():
		v.SetInt(int64(c.number(uint64(v.Int()))))
	default:
		v.SetUint(c.number(v.Uint()))
	}
}

func (c *coder) truth(b bool) bool {
	if b {
		return c.number(1) == 1
	}
	return c.number(0) == 1
}

// stream also marks the stream's extents as saved.
func (c *coder) stream(st *Stream) {
	code(c, &st.size)
	code(c, &st.tail)
	code(c, &st.sum)
	n := c.number(uint64(len(st.extents)))
	if c.in != nil {
		st.space = c.space
		st.extents = make([]extent, n)
	}
	for i := range st.extents {
		e := &st.extents[i]
		code(c, &e.file)
		code(c, &e.off)
		code(c, &e.size)
		e.saved = true
		if c.in != nil {
			e.dirty = uint32(st.used(i))
			c.held = append(c.held, *e)
		}
	}
}

// journal writes or reads all but the checksum. It reads no value of another layout or subject.
func (c *coder) journal(subject string, value any) error {
	v := reflect.ValueOf(value).Elem()
	layout := layoutOf(v.Type())
	if c.text(layout) != layout && c.err == nil {
		return errOtherLayout
	}
	if c.text(subject) != subject && c.err == nil {
		return errOtherSubject
	}
	c.value(v)
	return c.err
}

func writeJournal(s *Space, file vfs.File, subject string, value any) error {
	sum := crc32.New(castagnoli)
	at := io.NewOffsetWriter(file, 0)
	c := coder{out: bufio.NewWriterSize(io.MultiWriter(at, sum), 32<<10)}
	if err := errors.Join(c.journal(subject, value), c.out.Flush()); err != nil {
		return err
	}
	_, err := at.Write(sum.Sum(nil))
	written, _ := at.Seek(0, io.SeekCurrent)
	s.job.CountWritten(written)
	return err
}

// readJournal fills value, and returns the extents that its streams hold.
func readJournal(s *Space, path, subject string, value any) ([]extent, error) {
	file, err := s.job.FS.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	// No length in the journal is believed before all of it has been checked.
	size := info.Size() - crc32.Size
	if size < 0 {
		return nil, errDamagedJournal
	}
	sum, want := crc32.New(castagnoli), make([]byte, crc32.Size)
	if _, err := io.Copy(sum, io.NewSectionReader(file, 0, size)); err != nil {
		return nil, err
	}
	if err := vfs.Fill(file, want, size); err != nil {
		return nil, err
	}
	if !bytes.Equal(sum.Sum(nil), want) || size == 0 {
		return nil, errDamagedJournal
	}
	c := coder{space: s, in: bufio.NewReader(io.NewSectionReader(file, 0, size))}
	err = c.journal(subject, value)
	return c.held, err
}
