package table

import "encoding/binary"

// A thrift is Parquet's metadata in Thrift's compact protocol. A field's header
// holds the step from the number of the field before it, so that is what the
// methods take.
type thrift []byte

const (
	thriftFalse  = 2
	thriftByte   = 3
	thriftI32    = 5
	thriftI64    = 6
	thriftString = 8
	thriftList   = 9
	thriftStruct = 12
)

func (t thrift) field(step, kind byte) thrift { return append(t, step<<4|kind) }
func (t thrift) begin(step byte) thrift       { return t.field(step, thriftStruct) }
func (t thrift) end() thrift                  { return append(t, 0) }

func (t thrift) i32(step byte, x int) thrift {
	return binary.AppendVarint(t.field(step, thriftI32), int64(x))
}

func (t thrift) i64(step byte, x int64) thrift {
	return binary.AppendVarint(t.field(step, thriftI64), x)
}

func (t thrift) bare(text string) thrift {
	return append(binary.AppendUvarint(t, uint64(len(text))), text...)
}

func (t thrift) string(step byte, text string) thrift { return t.field(step, thriftString).bare(text) }

func (t thrift) list(step, kind byte, n int) thrift {
	t = t.field(step, thriftList)
	if n < 15 {
		return append(t, byte(n)<<4|kind)
	}
	return binary.AppendUvarint(append(t, 0xf0|kind), uint64(n))
}

// The numbers of parquet.thrift.
const (
	dataPage       = 0
	plainEncoding  = 0
	runsEncoding   = 3
	snappyCodec    = 1
	requiredField  = 0
	convertedUTF8  = 0
	convertedU64   = 14
	logicalString  = 1
	logicalInteger = 10
)

func (c cellType) physical() int {
	const int64Type, doubleType, bytesType = 2, 5, 6
	return [...]int{signedCell: int64Type, unsignedCell: int64Type, floatCell: doubleType, textCell: bytesType}[c]
}

func appendPageHeader(t thrift, rows, size, stored int, checksum uint32) []byte {
	t = t.i32(1, dataPage).i32(1, size).i32(1, stored).i32(1, int(int32(checksum)))
	return t.begin(1).i32(1, rows).i32(1, plainEncoding).i32(1, runsEncoding).i32(1, runsEncoding).end().end()
}

// chunk appends the ColumnChunk of a column's pages in one row group.
func (t thrift) chunk(c parquetColumn, offset, rows int64) thrift {
	t = t.i64(2, 0).begin(1).i32(1, c.cell.physical())
	t = append(t.list(1, thriftI32, 1), plainEncoding)
	t = t.list(1, thriftString, 1).bare(c.name).i32(1, snappyCodec)
	return t.i64(1, rows).i64(1, c.size).i64(1, c.stored).i64(2, offset).end().end()
}

// footerStart is the FileMetaData up to its row groups.
func footerStart(columns []parquetColumn, rows int64, groups int) thrift {
	t := thrift(nil).i32(1, 1).list(1, thriftStruct, 1+len(columns))
	t = t.string(4, "schema").i32(1, len(columns)).end()
	for _, c := range columns {
		t = t.i32(1, c.cell.physical()).i32(2, requiredField).string(1, c.name)
		switch c.cell {
		case textCell:
			t = t.i32(2, convertedUTF8).begin(4).begin(logicalString).end().end()
		case unsignedCell:
			t = append(t.i32(2, convertedU64).begin(4).begin(logicalInteger).field(1, thriftByte), 64)
			t = t.field(1, thriftFalse).end().end()
		}
		t = t.end()
	}
	return t.i64(1, rows).list(1, thriftStruct, groups)
}

// footerEnd is the FileMetaData after its row groups.
func footerEnd() thrift { return thrift(nil).string(2, "dmgt").end() }
