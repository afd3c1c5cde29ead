package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
)

// A form is one of the ways in which a graph is kept on disk.
type form int

const (
	asText    form = iota // two vertex numbers on each line, and nothing else
	asPair                // .deg and .adj, named by their base
	asStore               // a dmgt store
	asCSV                 // a header, and the vertex numbers between other columns
	asNames               // text with a letter before each vertex number
	asSparse              // text with seven more digits after each vertex number
	asPairs32             // the text's edges as pairs of 32-bit numbers
	asMETIS
	asMatrix
	asSized // text under a line with the numbers of vertices and edges
)

func (f form) String() string {
	return [...]string{"text", ".deg/.adj", "store", "CSV", "text ids", "sparse ids", "pairs32", "METIS", "Matrix Market", "sized text"}[f]
}

// madeFrom is the form from which another is made. The rest come from the source.
var madeFrom = map[form]form{
	asText: asPair, // whose vertices are small numbers whatever the ids
	asCSV:  asText, asNames: asText, asSparse: asText, asPairs32: asText,
	asMETIS: asText, asMatrix: asText,
	asSized: asMatrix,
}

// exportedAs is the name of a form for dmgt export.
var exportedAs = map[form]string{asText: "edgelist", asPair: "mgt", asMETIS: "metis", asMatrix: "mtx"}

// path returns where the graph is in a form, and makes it if need be.
func (g *graph) path(ctx context.Context, r *rig, f form) (_ string, err error) {
	if path, ok := g.given[f]; ok {
		return path, nil
	}
	source := g.source
	if from, ok := madeFrom[f]; ok {
		if source, err = g.path(ctx, r, from); err != nil {
			return "", err
		}
		if from == asPair {
			source += ".deg"
		}
	}
	path, err := g.keep(r, f.String()+" form", func(path string) error {
		switch f {
		case asStore:
			return r.arrange(ctx, g.name, "import", source, "-o", path)
		case asCSV, asNames, asSparse, asPairs32, asSized:
			return rewrite(ctx, source, path, f)
		}
		return r.arrange(ctx, g.name, "export", source, "--to", exportedAs[f], "-o", path)
	})
	if err != nil {
		return "", fmt.Errorf("%s: %w", g.name, err)
	}
	return path, nil
}

// rewrite makes a form that dmgt does not export.
func rewrite(ctx context.Context, from, to string, f form) (err error) {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	file, err := os.Create(to)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()

	// The writer keeps its first error for Flush.
	out, lines := bufio.NewWriterSize(file, 1<<20), bufio.NewScanner(in)
	around := [3]string{"v", " v", "\n"}
	switch f {
	case asCSV:
		around = [3]string{"knows,", ",", ",0.5\n"}
		out.WriteString("type,source,target,weight\n")
	case asSparse:
		// The 1 keeps vertex 0 from starting with a zero, which would make all ids text.
		around = [3]string{"1", "0000007 1", "0000007\n"}
	case asSized:
		around = [3]string{"", " ", "\n"}
		for lines.Scan() && bytes.HasPrefix(lines.Bytes(), []byte("%")) {
		}
		var rows, columns, edges int64
		if _, err := fmt.Sscan(lines.Text(), &rows, &columns, &edges); err != nil {
			return fmt.Errorf("%s: no line of sizes: %w", from, err)
		}
		fmt.Fprintln(out, rows+1, edges) // a matrix has no vertex 0
	}
	for n := 1; lines.Scan() && ctx.Err() == nil; n++ {
		ids := bytes.Fields(lines.Bytes())
		if len(ids) == 1 {
			return fmt.Errorf("%s:%d: expected two ids", from, n)
		}
		if len(ids) > 0 && f == asPairs32 {
			if err := writePair(out, ids); err != nil {
				return fmt.Errorf("%s:%d: %w", from, n, err)
			}
		} else if len(ids) > 0 {
			out.WriteString(around[0])
			out.Write(ids[0])
			out.WriteString(around[1])
			out.Write(ids[1])
			out.WriteString(around[2])
		}
	}
	return errors.Join(ctx.Err(), lines.Err(), out.Flush())
}

func writePair(out *bufio.Writer, ids [][]byte) error {
	for _, id := range ids[:2] {
		number, err := strconv.ParseUint(string(id), 10, 32)
		if err != nil {
			return err
		}
		out.Write(binary.LittleEndian.AppendUint32(out.AvailableBuffer(), uint32(number)))
	}
	return nil
}

// files lists the files of a form.
func (f form) files(path string) ([]string, error) {
	switch f {
	case asPair:
		return []string{path + ".deg", path + ".adj"}, nil
	case asStore:
		entries, err := os.ReadDir(path)
		var files []string
		for _, e := range entries {
			if e.Type().IsRegular() {
				files = append(files, filepath.Join(path, e.Name()))
			}
		}
		return files, err
	}
	return []string{path}, nil
}

// warm reads the files of a form into the page cache, so that the first
// contestant does not pay for the disk on behalf of the others.
func warm(ctx context.Context, f form, path string) error {
	files, err := f.files(path)
	if err != nil {
		return err
	}
	buf := make([]byte, 128<<10)
	for _, name := range files {
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		for err == nil && ctx.Err() == nil {
			_, err = file.Read(buf)
		}
		file.Close()
		if err != io.EOF {
			return errors.Join(err, ctx.Err())
		}
	}
	return nil
}
