// Package parquetspec names the numbers of Apache Parquet's parquet.thrift that
// the reader and the writer use. A file is
//
//	"PAR1"  row group ...  footer  length of the footer (uint32)  "PAR1"
//
// A row group has a chunk of pages for each column. The footer, and the header
// before each page, are Thrift structs.
package parquetspec

// The marks at both ends of a file.
const (
	Magic          = "PAR1"
	EncryptedMagic = "PARE"
)

// The physical types of values.
const (
	TypeBool = iota
	TypeInt32
	TypeInt64
	TypeInt96
	TypeFloat
	TypeDouble
	TypeBytes
	TypeFixed
)

// How often a field occurs in a row.
const (
	Required = iota
	Optional
	Repeated
)

// The encodings of values and levels.
const (
	EncodingPlain         = 0
	EncodingOldDictionary = 2
	EncodingRuns          = 3
	EncodingOldBits       = 4
	EncodingDelta         = 5
	EncodingDeltaLength   = 6
	EncodingDeltaBytes    = 7
	EncodingDictionary    = 8
	EncodingSplit         = 9
)

// The ways to compress a page.
const (
	CodecNone = iota
	CodecSnappy
	CodecGzip
	CodecLZO
	CodecBrotli
	CodecHadoopLZ4
	CodecZstd
	CodecLZ4
)

// The kinds of page.
const (
	PageV1         = 0
	PageDictionary = 2
	PageV2         = 3
)

// The converted types, which are the older way to say what a column's values mean.
const (
	ConvertedUTF8            = 0
	ConvertedEnum            = 4
	ConvertedDecimal         = 5
	ConvertedDate            = 6
	ConvertedTimeMillis      = 7
	ConvertedTimeMicros      = 8
	ConvertedTimestampMillis = 9
	ConvertedTimestampMicros = 10
	ConvertedUint8           = 11
	ConvertedUint16          = 12
	ConvertedUint32          = 13
	ConvertedUint64          = 14
	ConvertedJSON            = 19
	ConvertedBSON            = 20
	ConvertedInterval        = 21
)

// The fields of FileMetaData, which is the footer.
const (
	FileVersion   = 1
	FileSchema    = 2
	FileRows      = 3
	FileGroups    = 4
	FileCreatedBy = 6
)

// The fields of SchemaElement.
const (
	SchemaType       = 1
	SchemaWidth      = 2
	SchemaRepetition = 3
	SchemaName       = 4
	SchemaChildren   = 5
	SchemaConverted  = 6
	SchemaScale      = 7
	SchemaLogical    = 10
)

// The fields of the union LogicalType, and of the two members that have any.
const (
	LogicalString    = 1
	LogicalEnum      = 4
	LogicalDecimal   = 5
	LogicalDate      = 6
	LogicalTime      = 7
	LogicalTimestamp = 8
	LogicalInteger   = 10
	LogicalUnknown   = 11
	LogicalJSON      = 12
	LogicalUUID      = 14

	DecimalScale  = 1
	IntegerBits   = 1
	IntegerSigned = 2
)

// The fields of RowGroup.
const (
	GroupChunks = 1
	GroupSize   = 2
	GroupRows   = 3
)

// The fields of ColumnChunk.
const (
	ChunkFile       = 1
	ChunkOffset     = 2
	ChunkColumn     = 3
	ChunkEncryption = 8
)

// The fields of ColumnMetaData.
const (
	ColumnType       = 1
	ColumnEncodings  = 2
	ColumnPath       = 3
	ColumnCodec      = 4
	ColumnValues     = 5
	ColumnSize       = 6
	ColumnStored     = 7
	ColumnData       = 9
	ColumnDictionary = 11
)

// The fields of PageHeader.
const (
	HeaderKind       = 1
	HeaderSize       = 2
	HeaderStored     = 3
	HeaderChecksum   = 4
	HeaderV1         = 5
	HeaderDictionary = 7
	HeaderV2         = 8
)

// The fields of DataPageHeader. DictionaryPageHeader has the same first two.
const (
	V1Values             = 1
	V1Encoding           = 2
	V1DefinitionEncoding = 3
	V1RepetitionEncoding = 4
)

// The fields of DataPageHeaderV2.
const (
	V2Values          = 1
	V2Encoding        = 4
	V2DefinitionBytes = 5
	V2RepetitionBytes = 6
	V2Compressed      = 7
)
