// Package parquet reads columns of ids from an Apache Parquet file, whose layout
// package parquetspec draws. It reads pages into buffers that the caller has charged,
// and never holds the footer. A general library does neither, and linking one adds
// 4 MiB to every run of the command.
package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	spec "github.com/dmgt-go/dmgt/internal/codec/parquetspec"
	"github.com/dmgt-go/dmgt/internal/codec/thrift"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

var errEncrypted = errors.New("the Parquet file is encrypted; save it without encryption")

// A File is a Parquet file whose schema has been read.
type File struct {
	Columns []Column
	Rows    int64

	file       io.ReaderAt
	leaves     int64 // chunks in a row group
	start, end int64 // of the footer
	groupsAt   int64
}

// Open reads the schema of a file, and charges it to a.
func Open(a *job.Arena, file io.ReaderAt, size int64) (*File, error) {
	f, err := findFooter(file, size)
	if err != nil {
		return nil, err
	}
	t := f.footer()
	for id := range t.Fields() {
		switch id {
		case spec.FileSchema:
			f.readSchema(a, t)
		case spec.FileRows:
			f.Rows = t.Count()
		case spec.FileGroups:
			f.groupsAt = t.Position()
		}
	}
	t.Check(f.groupsAt > 0)
	return f, t.Err()
}

// CountRows returns the rows that a file declares, or 0 if it is damaged.
func CountRows(file io.ReaderAt, size int64) int64 {
	if f, err := findFooter(file, size); err == nil {
		t := f.footer()
		for id := range t.Fields() {
			if id == spec.FileRows {
				return t.Count()
			}
		}
	}
	return 0
}

func findFooter(file io.ReaderAt, size int64) (*File, error) {
	var head [4]byte
	var tail [8]byte
	if err := vfs.Fill(file, head[:min(4, size)], 0); err != nil {
		return nil, err
	}
	if size >= 12 {
		if err := vfs.Fill(file, tail[:], size-8); err != nil {
			return nil, err
		}
	}
	switch {
	case string(head[:]) == spec.EncryptedMagic:
		return nil, errEncrypted
	case string(head[:]) != spec.Magic:
		return nil, errors.New("not a Parquet file: it does not start with " + spec.Magic)
	case string(tail[4:]) != spec.Magic:
		return nil, errors.New("the Parquet file is cut short: it does not end with its footer")
	}
	f := &File{file: file, end: size - 8}
	if f.start = f.end - int64(binary.LittleEndian.Uint32(tail[:])); f.start < 4 {
		return nil, errors.New("the Parquet footer claims more bytes than the file has; a part of the file is missing")
	}
	return f, nil
}

func (f *File) footer() *thrift.Reader {
	t := new(thrift.Reader)
	t.Start(f.file, f.start, f.end, thrift.Struct)
	return t
}

// A Group is the two chunks that are wanted of a row group.
type Group struct {
	First, Rows int64 // First counts from 0
	chunks      [2]chunk
}

type chunk struct {
	start int64
	codec codec
}

// Groups reads the row groups that have rows from the footer, in order.
type Groups struct {
	file    *File
	columns [2]*Column
	footer  thrift.Reader
	left    int64
	rows    int64
}

// Groups starts on the row groups, for two of the columns.
func (f *File) Groups(columns [2]*Column) *Groups {
	g := &Groups{file: f, columns: columns}
	g.footer.Start(f.file, f.groupsAt, f.end, thrift.List)
	g.left, _ = g.footer.List()
	return g
}

// Next returns the next group, or io.EOF.
func (g *Groups) Next() (Group, error) {
	t := &g.footer
	for g.left > 0 && t.Item(thrift.Struct) {
		g.left--
		group := Group{First: g.rows}
		var values [2]int64
		for id := range t.Fields() {
			switch id {
			case spec.GroupChunks:
				n, kind := t.List()
				t.Check(n == g.file.leaves)
				for leaf := int64(0); leaf < n && t.Item(kind); leaf++ {
					for i, c := range g.columns {
						if c.leaf == leaf {
							group.chunks[i], values[i] = readChunk(t, c)
						}
					}
					t.Skip()
				}
			case spec.GroupRows:
				group.Rows = t.Count()
			}
		}
		g.rows += group.Rows
		if t.Check(g.rows >= 0 && values == [2]int64{group.Rows, group.Rows}) && group.Rows > 0 {
			return group, nil
		}
	}
	switch {
	case t.Err() != nil:
		return Group{}, t.Err()
	case g.rows != g.file.Rows:
		return Group{}, fmt.Errorf("the Parquet footer declares %d rows, but its row groups hold %d", g.file.Rows, g.rows)
	}
	return Group{}, io.EOF
}

func readChunk(t *thrift.Reader, column *Column) (c chunk, values int64) {
	var dictionary int64
	for id := range t.Fields() {
		switch id {
		case spec.ChunkFile:
			if t.Text() != "" {
				t.Fail(errors.New("the Parquet file only describes rows that lie in other files; name those"))
			}
		case spec.ChunkColumn:
			for id := range t.Fields() {
				switch id {
				case spec.ColumnType:
					t.Check(t.Int() == column.physical)
				case spec.ColumnCodec:
					c.codec = codec(t.Count())
				case spec.ColumnValues:
					values = t.Count()
				case spec.ColumnData:
					c.start = t.Count()
				case spec.ColumnDictionary:
					dictionary = t.Int()
				}
			}
		case spec.ChunkEncryption:
			t.Fail(errEncrypted)
		}
	}
	// Some writers give an offset of 0 for a page that is not there.
	if dictionary > 0 && (dictionary < c.start || c.start == 0) {
		c.start = dictionary
	}
	return c, values
}
