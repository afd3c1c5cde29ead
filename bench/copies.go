package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"os"
	"strconv"
)

const (
	// copyBuffer is small, because bench's own peak is the floor of every child's.
	copyBuffer = 256 << 10
	// maxCopies and maxIDDigits keep the ids of all copies within 63 bits.
	maxCopies, maxIDDigits = 1 << 16, 14
	// goldenStep is 2⁶⁴/φ. Its odd multiples are odd, and far from each other.
	goldenStep = 0x9e3779b97f4a7c15
)

// A copier writes disjoint copies of a plain text graph.
type copier struct {
	path string
	mask uint64 // all ones, and at least the largest id
}

func newCopier(ctx context.Context, path string) (copier, error) {
	var seen uint64
	err := scanEdges(ctx, path, func(u, v uint64) error { seen |= u | v; return nil })
	return copier{path, 1<<bits.Len64(seen) - 1}, err
}

// id is a vertex's id in copy i of n. Multiplying by an odd number permutes the
// ids up to the mask, so that the copies do not line up in memory.
func (c copier) id(vertex, i, n uint64) uint64 {
	return (vertex*(2*i+1)*goldenStep&c.mask)*n + i
}

func (c copier) write(ctx context.Context, path string, copies int) (err error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	out, n := bufio.NewWriterSize(f, copyBuffer), uint64(copies)
	line := make([]byte, 0, 64)
	err = scanEdges(ctx, c.path, func(u, v uint64) error {
		for i := range n {
			line = append(strconv.AppendUint(line[:0], c.id(u, i, n), 10), ' ')
			line = append(strconv.AppendUint(line, c.id(v, i, n), 10), '\n')
			if _, err := out.Write(line); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		err = out.Flush()
	}
	if err != nil {
		return err
	}
	return f.Sync() // or its write-back would fall in the timed run
}

// scanEdges visits the edges of a file with two numbers, or nothing, on each line.
func scanEdges(ctx context.Context, path string, visit func(u, v uint64) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	lines := bufio.NewScanner(f)
	lines.Buffer(make([]byte, copyBuffer), copyBuffer)
	number := 1
	for ; lines.Scan(); number++ {
		if number%(1<<16) == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		text := skipBlanks(lines.Bytes())
		if len(text) == 0 {
			continue
		}
		u, text, first := cutID(text)
		v, text, second := cutID(text)
		if !first || !second || len(text) > 0 {
			return fmt.Errorf("%s:%d: expected two numbers of up to %d digits", path, number, maxIDDigits)
		}
		if err := visit(u, v); err != nil {
			return err
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("%s:%d: %w", path, number, err)
	}
	return nil
}

func cutID(text []byte) (id uint64, rest []byte, ok bool) {
	n := 0
	for ; n < len(text) && text[n]-'0' <= 9; n++ {
		id = id*10 + uint64(text[n]-'0')
	}
	return id, skipBlanks(text[n:]), 0 < n && n <= maxIDDigits
}

func skipBlanks(text []byte) []byte {
	for len(text) > 0 && (text[0] == ' ' || text[0] == '\t' || text[0] == '\r') {
		text = text[1:]
	}
	return text
}
