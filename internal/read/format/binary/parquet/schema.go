package parquet

import (
	"fmt"
	"math/bits"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
)

// The physical types.
const (
	typeBool = iota
	typeInt32
	typeInt64
	typeInt96
	typeFloat
	typeDouble
	typeBytes
	typeFixed
)

// A meaning is what the annotation of a column says of its values.
type meaning uint8

const (
	bare meaning = iota
	text
	unsigned
	decimal
	uuid
	moment
	other
)

// columnBytes is what a Column and its name take on the heap, apart from the
// letters, while the slice of them grows.
const columnBytes = 256

// A Column is a field of the schema that is no struct. The name of a struct's
// member is joined to that of the struct with a dot.
type Column struct {
	Name string

	leaf     int64
	level    uint64 // the definition level of a value that is not null
	repeated bool
	physical int64
	width    int64 // of a value, or 0 if that varies
	meaning  meaning
	scale    int64 // of a decimal
}

// readSchema reads the tree of fields, which is listed depth first.
func (f *File) readSchema(a *job.Arena, t *thrift) {
	type parent struct {
		Column
		children int64
	}
	var path []parent
	n, kind := t.list()
	for i := int64(0); i < n && t.item(kind); i++ {
		c, children := readField(t)
		if i == 0 {
			path = append(path, parent{children: children})
			continue
		}
		for len(path) > 0 && path[len(path)-1].children == 0 {
			path = path[:len(path)-1]
		}
		if !t.check(0 < len(path) && len(path) < maxNesting) {
			return
		}
		p := &path[len(path)-1]
		p.children--
		if len(path) > 1 {
			c.Name = p.Name + "." + c.Name
			c.Name = c.Name[:min(len(c.Name), maxNameBytes)]
		}
		c.leaf, c.level = f.leaves, c.level+p.level
		// A list or a map is one column, whatever is inside it.
		if !p.repeated && (c.repeated || children == 0) {
			if !a.Reserve(columnBytes + int64(len(c.Name))) {
				t.err = a.Err()
			}
			f.Columns = append(f.Columns, c)
		}
		c.repeated = c.repeated || p.repeated
		if children > 0 {
			path = append(path, parent{c, children})
		} else {
			f.leaves++
		}
	}
}

func readField(t *thrift) (c Column, children int64) {
	var converted, logical meaning
	for id := range t.fields() {
		switch id {
		case 1:
			c.physical = t.count()
		case 2:
			c.width = t.int()
		case 3:
			if repetition := t.count(); repetition == 1 {
				c.level = 1
			} else if repetition > 1 {
				c.repeated = true
			}
		case 4:
			c.Name = t.name()
		case 5:
			children = t.count()
		case 6:
			converted = convertedMeaning(t.int())
		case 7:
			c.scale = t.int()
		case 10:
			logical = c.readLogicalType(t)
		}
	}
	c.meaning = logical
	if logical == bare {
		c.meaning = converted
	}
	if c.physical != typeFixed {
		c.width = [...]int64{typeInt32: 4, typeInt64: 8, typeFloat: 4, typeDouble: 8, typeFixed: 0}[min(c.physical, typeFixed)]
	}
	return c, children
}

// convertedMeaning reads the older kind of annotation.
func convertedMeaning(converted int64) meaning {
	switch converted {
	case 0, 4, 19: // UTF8, ENUM, JSON
		return text
	case 5:
		return decimal
	case 6, 7, 8, 9, 10, 21: // DATE, TIME, TIMESTAMP, INTERVAL
		return moment
	case 11, 12, 13, 14:
		return unsigned
	case 20: // BSON
		return other
	}
	return bare // signed integers, and the numbers that writers add, such as Kuzu's SERIAL
}

func (c *Column) readLogicalType(t *thrift) (m meaning) {
	for id := range t.fields() {
		switch id {
		case 1, 4, 12: // STRING, ENUM, JSON
			m = text
		case 5:
			m = decimal
			for id := range t.fields() {
				if id == 1 {
					c.scale = t.int()
				}
			}
		case 6, 7, 8:
			m = moment
		case 10: // INTEGER
			for id := range t.fields() {
				if id == 2 && !t.bool() {
					m = unsigned
				}
			}
		case 11: // UNKNOWN, of a column that has no values
		case 14:
			m = uuid
		default:
			m = other
		}
	}
	return m
}

// maxScale is the most decimal places of any usual writer.
const maxScale = 76

// Check reports whether the column's type can be that of ids.
func (c *Column) Check() error {
	var holds string
	switch {
	case c.repeated:
		holds = "lists"
	case c.physical == typeBool:
		holds = "booleans"
	case c.physical == typeInt96 || c.meaning == moment:
		holds = "dates or times"
	case c.meaning == other || c.physical > typeFixed,
		c.physical == typeFixed && (c.width < 1 || c.width > feed.MaxIDBytes/2),
		c.meaning == uuid && c.width != 16,
		c.meaning == decimal && (c.scale < 0 || c.scale > maxScale):
		holds = "values of an unusual type"
	default:
		return nil
	}
	return fmt.Errorf("column %s holds %s, which are no ids; name the endpoint columns with --columns A,B", c.quoted(), holds)
}

// Numeric reports whether the values are read with [Reader.Numbers].
func (c *Column) Numeric() bool { return c.physical < typeBytes }

// Unsigned reports whether the column's numbers are uint64, and not int64.
func (c *Column) Unsigned() bool { return c.meaning == unsigned }

func (c *Column) levelBits() uint { return uint(bits.Len64(c.level)) }

func (c *Column) quoted() string { return reading.Quote([]byte(c.Name)) }
