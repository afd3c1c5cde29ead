// Package parquet reads columns of ids from an Apache Parquet file:
//
//	"PAR1"  row group ...  footer  length of the footer (uint32)  "PAR1"
//
// A row group has a chunk of pages for each column. The package reads pages into
// buffers that the caller has charged, and never holds the footer. A general
// library does neither, and linking one adds 4 MiB to every run of the command.
package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// The marks at both ends of a file.
const (
	Magic          = "PAR1"
	EncryptedMagic = "PARE"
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
	for id := range t.fields() {
		switch id {
		case 2:
			f.readSchema(a, t)
		case 3:
			f.Rows = t.count()
		case 4:
			f.groupsAt = t.position()
		}
	}
	t.check(f.groupsAt > 0)
	return f, t.err
}

// CountRows returns the rows that a file declares, or 0 if it is damaged.
func CountRows(file io.ReaderAt, size int64) int64 {
	if f, err := findFooter(file, size); err == nil {
		t := f.footer()
		for id := range t.fields() {
			if id == 3 {
				return t.count()
			}
		}
	}
	return 0
}

func findFooter(file io.ReaderAt, size int64) (*File, error) {
	var head [4]byte
	var tail [8]byte
	if err := fill(file, head[:min(4, size)], 0); err != nil {
		return nil, err
	}
	if size >= 12 {
		if err := fill(file, tail[:], size-8); err != nil {
			return nil, err
		}
	}
	switch {
	case string(head[:]) == EncryptedMagic:
		return nil, errEncrypted
	case string(head[:]) != Magic:
		return nil, errors.New("not a Parquet file: it does not start with " + Magic)
	case string(tail[4:]) != Magic:
		return nil, errors.New("the Parquet file is cut short: it does not end with its footer")
	}
	f := &File{file: file, end: size - 8}
	if f.start = f.end - int64(binary.LittleEndian.Uint32(tail[:])); f.start < 4 {
		return nil, errors.New("the Parquet footer claims more bytes than the file has; a part of the file is missing")
	}
	return f, nil
}

func (f *File) footer() *thrift {
	return &thrift{file: f.file, off: f.start, end: f.end, unread: tStruct}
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
	thrift  thrift
	left    int64
	rows    int64
}

// Groups starts on the row groups, for two of the columns.
func (f *File) Groups(columns [2]*Column) *Groups {
	g := &Groups{file: f, columns: columns, thrift: thrift{file: f.file, off: f.groupsAt, end: f.end, unread: tList}}
	g.left, _ = g.thrift.list()
	return g
}

// Next returns the next group, or io.EOF.
func (g *Groups) Next() (Group, error) {
	t := &g.thrift
	for g.left > 0 && t.item(tStruct) {
		g.left--
		group := Group{First: g.rows}
		var values [2]int64
		for id := range t.fields() {
			switch id {
			case 1:
				n, kind := t.list()
				t.check(n == g.file.leaves)
				for leaf := int64(0); leaf < n && t.item(kind); leaf++ {
					for i, c := range g.columns {
						if c.leaf == leaf {
							group.chunks[i], values[i] = readChunk(t, c)
						}
					}
					t.skip(0)
				}
			case 3:
				group.Rows = t.count()
			}
		}
		g.rows += group.Rows
		if t.check(g.rows >= 0 && values == [2]int64{group.Rows, group.Rows}) && group.Rows > 0 {
			return group, nil
		}
	}
	switch {
	case t.err != nil:
		return Group{}, t.err
	case g.rows != g.file.Rows:
		return Group{}, fmt.Errorf("the Parquet footer declares %d rows, but its row groups hold %d", g.file.Rows, g.rows)
	}
	return Group{}, io.EOF
}

func readChunk(t *thrift, column *Column) (c chunk, values int64) {
	var dictionary int64
	for id := range t.fields() {
		switch id {
		case 1:
			if t.name() != "" && t.err == nil {
				t.err = errors.New("the Parquet file only describes rows that lie in other files; name those")
			}
		case 3:
			for id := range t.fields() {
				switch id {
				case 1:
					t.check(t.int() == column.physical)
				case 4:
					c.codec = codec(t.count())
				case 5:
					values = t.count()
				case 9:
					c.start = t.count()
				case 11:
					dictionary = t.int()
				}
			}
		case 8:
			t.err = errEncrypted
		}
	}
	// Some writers give an offset of 0 for a page that is not there.
	if dictionary > 0 && (dictionary < c.start || c.start == 0) {
		c.start = dictionary
	}
	return c, values
}
