// Package thrift reads and writes Thrift's compact protocol, in which Parquet keeps
// its page headers and its footer.
//
// A struct is its fields and then a zero byte. A field starts with a byte whose high
// half is the step from the number of the field before, and whose low half is the type:
//
//	step<<4 | type   value   step<<4 | type   value   ...   0
//
// Integers are zigzag varints. A string is its length and its bytes. A list is a byte
// of length<<4 | type, with the length following if it is 15 or more, and its items.
package thrift

// A Type is the kind of a value. The value of a boolean field is its type.
type Type byte

// The types, of which the zero value is none.
const (
	True Type = 1 + iota
	False
	Byte
	I16
	I32
	I64
	Double
	Binary
	List
	Set
	Map
	Struct
	UUID
)

// longList in the place of a list's length says that the length follows.
const longList = 15
