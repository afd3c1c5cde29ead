package parquet

import (
	"fmt"
	"math/bits"

	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
	"github.com/dmgt-go/dmgt/internal/codec/thrift"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/feed"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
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
func (f *File) readSchema(a *job.Arena, t *thrift.Reader) {
	type parent struct {
		Column
		children int64
	}
	var path []parent
	n, kind := t.List()
	for i := int64(0); i < n && t.Item(kind); i++ {
		c, children := readField(t)
		if i == 0 {
			path = append(path, parent{children: children})
			continue
		}
		for len(path) > 0 && path[len(path)-1].children == 0 {
			path = path[:len(path)-1]
		}
		if !t.Check(0 < len(path) && len(path) < thrift.MaxNesting) {
			return
		}
		p := &path[len(path)-1]
		p.children--
		if len(path) > 1 {
			c.Name = p.Name + "." + c.Name
			c.Name = c.Name[:min(len(c.Name), thrift.MaxStringBytes)]
		}
		c.leaf = f.leaves
		c.level += p.level
		// A list or a map is one column, whatever is inside it.
		if !p.repeated && (c.repeated || children == 0) {
			if !a.Reserve(columnBytes + int64(len(c.Name))) {
				t.Fail(a.Err())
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

func readField(t *thrift.Reader) (c Column, children int64) {
	var converted, logical meaning
	for id := range t.Fields() {
		switch id {
		case spec.SchemaType:
			c.physical = t.Count()
		case spec.SchemaWidth:
			c.width = t.Int()
		case spec.SchemaRepetition:
			if repetition := t.Count(); repetition == spec.Optional {
				c.level = 1
			} else if repetition >= spec.Repeated {
				c.repeated = true
			}
		case spec.SchemaName:
			c.Name = t.Text()
		case spec.SchemaChildren:
			children = t.Count()
		case spec.SchemaConverted:
			converted = convertedMeaning(t.Int())
		case spec.SchemaScale:
			c.scale = t.Int()
		case spec.SchemaLogical:
			logical = c.readLogicalType(t)
		}
	}
	c.meaning = logical
	if logical == bare {
		c.meaning = converted
	}
	switch c.physical {
	case spec.TypeInt32, spec.TypeFloat:
		c.width = 4
	case spec.TypeInt64, spec.TypeDouble:
		c.width = 8
	case spec.TypeFixed: // The schema has given the width.
	default:
		c.width = 0
	}
	return c, children
}

// convertedMeaning reads the older kind of annotation.
func convertedMeaning(converted int64) meaning {
	switch converted {
	case spec.ConvertedUTF8, spec.ConvertedEnum, spec.ConvertedJSON:
		return text
	case spec.ConvertedDecimal:
		return decimal
	case spec.ConvertedDate, spec.ConvertedTimeMillis, spec.ConvertedTimeMicros,
		spec.ConvertedTimestampMillis, spec.ConvertedTimestampMicros, spec.ConvertedInterval:
		return moment
	case spec.ConvertedUint8, spec.ConvertedUint16, spec.ConvertedUint32, spec.ConvertedUint64:
		return unsigned
	case spec.ConvertedBSON:
		return other
	}
	return bare // signed integers, and the numbers that writers add, such as Kuzu's SERIAL
}

func (c *Column) readLogicalType(t *thrift.Reader) (m meaning) {
	for id := range t.Fields() {
		switch id {
		case spec.LogicalString, spec.LogicalEnum, spec.LogicalJSON:
			m = text
		case spec.LogicalDecimal:
			m = decimal
			for id := range t.Fields() {
				if id == spec.DecimalScale {
					c.scale = t.Int()
				}
			}
		case spec.LogicalDate, spec.LogicalTime, spec.LogicalTimestamp:
			m = moment
		case spec.LogicalInteger:
			for id := range t.Fields() {
				if id == spec.IntegerSigned && !t.Bool() {
					m = unsigned
				}
			}
		case spec.LogicalUnknown: // of a column that has no values
		case spec.LogicalUUID:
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
	case c.physical == spec.TypeBool:
		holds = "booleans"
	case c.physical == spec.TypeInt96 || c.meaning == moment:
		holds = "dates or times"
	case c.meaning == other || c.physical > spec.TypeFixed,
		c.physical == spec.TypeFixed && (c.width < 1 || c.width > feed.MaxIDBytes/2),
		c.meaning == uuid && c.width != 16,
		c.meaning == decimal && (c.scale < 0 || c.scale > maxScale):
		holds = "values of an unusual type"
	default:
		return nil
	}
	return fmt.Errorf("column %s holds %s, which are no ids; name the endpoint columns with --columns A,B", c.quoted(), holds)
}

// Numeric reports whether the values are read with [Reader.Numbers].
func (c *Column) Numeric() bool { return c.physical < spec.TypeBytes }

// Unsigned reports whether the column's numbers are uint64, and not int64.
func (c *Column) Unsigned() bool { return c.meaning == unsigned }

func (c *Column) levelBits() uint { return uint(bits.Len64(c.level)) }

func (c *Column) quoted() string { return reading.Quote([]byte(c.Name)) }
