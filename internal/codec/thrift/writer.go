package thrift

import "encoding/binary"

// A Writer appends a struct to Bytes. The fields of each struct must come in
// ascending order, with steps of at most 15.
type Writer struct {
	Bytes []byte

	last  [8]int // the number of the latest field of each struct that is open
	depth int    // of the innermost of them
}

// Resume returns a writer that goes on with a struct whose latest field had the
// given number.
func Resume(dst []byte, field int) *Writer { return &Writer{Bytes: dst, last: [8]int{field}} }

func (w *Writer) field(id int, kind Type) {
	step := id - w.last[w.depth]
	w.last[w.depth] = id
	w.Bytes = append(w.Bytes, byte(step)<<4|byte(kind))
}

// Bool writes a boolean field.
func (w *Writer) Bool(id int, value bool) {
	if value {
		w.field(id, True)
	} else {
		w.field(id, False)
	}
}

// Byte writes a field of 8 bits.
func (w *Writer) Byte(id int, value byte) {
	w.field(id, Byte)
	w.Bytes = append(w.Bytes, value)
}

// I32 writes a field of 32 bits.
func (w *Writer) I32(id, value int) {
	w.field(id, I32)
	w.IntItem(int64(value))
}

// I64 writes a field of 64 bits.
func (w *Writer) I64(id int, value int64) {
	w.field(id, I64)
	w.IntItem(value)
}

// String writes a field of text.
func (w *Writer) String(id int, value string) {
	w.field(id, Binary)
	w.StringItem(value)
}

// Begin starts a field that is a struct, which End ends.
func (w *Writer) Begin(id int) {
	w.field(id, Struct)
	w.BeginItem()
}

// End ends the innermost struct that is open.
func (w *Writer) End() {
	w.Bytes = append(w.Bytes, 0)
	w.depth = max(0, w.depth-1)
}

// List starts a field that is a list. Its n items must follow.
func (w *Writer) List(id int, items Type, n int) {
	w.field(id, List)
	w.Bytes = append(w.Bytes, byte(min(n, longList))<<4|byte(items))
	if n >= longList {
		w.Bytes = binary.AppendUvarint(w.Bytes, uint64(n))
	}
}

// IntItem writes an integer in a list.
func (w *Writer) IntItem(value int64) { w.Bytes = binary.AppendVarint(w.Bytes, value) }

// StringItem writes a text in a list.
func (w *Writer) StringItem(value string) {
	w.Bytes = binary.AppendUvarint(w.Bytes, uint64(len(value)))
	w.Bytes = append(w.Bytes, value...)
}

// BeginItem starts a struct in a list, which End ends.
func (w *Writer) BeginItem() {
	w.depth++
	w.last[w.depth] = 0
}
