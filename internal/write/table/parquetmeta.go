package table

import (
	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
	"github.com/dmgt-go/dmgt/internal/codec/thrift"
)

func (c cellType) physical() int {
	switch c {
	case floatCell:
		return spec.TypeDouble
	case textCell:
		return spec.TypeBytes
	}
	return spec.TypeInt64
}

// appendPageHeader appends the PageHeader of plain values that take size bytes, and
// stored bytes after compression.
func appendPageHeader(dst []byte, rows, size, stored int, checksum uint32) []byte {
	t := thrift.Writer{Bytes: dst}
	t.I32(spec.HeaderKind, spec.PageV1)
	t.I32(spec.HeaderSize, size)
	t.I32(spec.HeaderStored, stored)
	t.I32(spec.HeaderChecksum, int(int32(checksum)))
	t.Begin(spec.HeaderV1)
	t.I32(spec.V1Values, rows)
	t.I32(spec.V1Encoding, spec.EncodingPlain)
	t.I32(spec.V1DefinitionEncoding, spec.EncodingRuns)
	t.I32(spec.V1RepetitionEncoding, spec.EncodingRuns)
	t.End()
	t.End()
	return t.Bytes
}

// appendRowGroup appends the RowGroup whose chunks follow each other from offset on.
func appendRowGroup(dst []byte, columns []parquetColumn, offset, rows int64) []byte {
	t := thrift.Writer{Bytes: dst}
	t.List(spec.GroupChunks, thrift.Struct, len(columns))
	var size int64
	for _, c := range columns {
		t.BeginItem()
		t.I64(spec.ChunkOffset, 0)
		t.Begin(spec.ChunkColumn)
		t.I32(spec.ColumnType, c.cell.physical())
		t.List(spec.ColumnEncodings, thrift.I32, 1)
		t.IntItem(spec.EncodingPlain)
		t.List(spec.ColumnPath, thrift.Binary, 1)
		t.StringItem(c.name)
		t.I32(spec.ColumnCodec, spec.CodecSnappy)
		t.I64(spec.ColumnValues, rows)
		t.I64(spec.ColumnSize, c.size)
		t.I64(spec.ColumnStored, c.stored)
		t.I64(spec.ColumnData, offset)
		t.End()
		t.End()
		offset += c.stored
		size += c.size
	}
	t.I64(spec.GroupSize, size)
	t.I64(spec.GroupRows, rows)
	t.End()
	return t.Bytes
}

// footerStart is the FileMetaData up to its row groups.
func footerStart(columns []parquetColumn, rows int64, groups int) []byte {
	var t thrift.Writer
	t.I32(spec.FileVersion, 1)
	t.List(spec.FileSchema, thrift.Struct, 1+len(columns))
	t.BeginItem()
	t.String(spec.SchemaName, "schema")
	t.I32(spec.SchemaChildren, len(columns))
	t.End()
	for _, c := range columns {
		writeSchemaElement(&t, c)
	}
	t.I64(spec.FileRows, rows)
	t.List(spec.FileGroups, thrift.Struct, groups)
	return t.Bytes
}

// writeSchemaElement describes a column. What its values mean is said in both the
// older and the newer way, so that all readers learn it.
func writeSchemaElement(t *thrift.Writer, c parquetColumn) {
	t.BeginItem()
	t.I32(spec.SchemaType, c.cell.physical())
	t.I32(spec.SchemaRepetition, spec.Required)
	t.String(spec.SchemaName, c.name)
	switch c.cell {
	case textCell:
		t.I32(spec.SchemaConverted, spec.ConvertedUTF8)
		t.Begin(spec.SchemaLogical)
		t.Begin(spec.LogicalString)
		t.End()
		t.End()
	case unsignedCell:
		t.I32(spec.SchemaConverted, spec.ConvertedUint64)
		t.Begin(spec.SchemaLogical)
		t.Begin(spec.LogicalInteger)
		t.Byte(spec.IntegerBits, 64)
		t.Bool(spec.IntegerSigned, false)
		t.End()
		t.End()
	}
	t.End()
}

// footerEnd is the FileMetaData after its row groups.
func footerEnd() []byte {
	t := thrift.Resume(nil, spec.FileGroups)
	t.String(spec.FileCreatedBy, "dmgt")
	t.End()
	return t.Bytes
}
