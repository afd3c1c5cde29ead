package bvgraph

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
)

const (
	maxPropertiesBytes = 64 << 10 // real files have 1 or 2 KiB
	maxWindow          = 1 << 16  // real files have 7 to about 100
)

// Properties are the entries of a Java property file. Those of a graph need none
// of its escapes.
type Properties map[string]string

// ReadProperties reads a .properties file.
func ReadProperties(r io.Reader) (Properties, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxPropertiesBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxPropertiesBytes {
		return nil, fmt.Errorf("is longer than %d bytes", maxPropertiesBytes)
	}
	p, text := Properties{}, strings.TrimPrefix(string(data), "\ufeff")
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = strings.TrimSpace(line)
		if end := strings.IndexAny(line, "=: \t"); end > 0 && line[0] != '#' && line[0] != '!' {
			p[line[:end]] = strings.TrimLeft(line[end:], "=: \t")
		}
	}
	return p, nil
}

// NamesClass reports whether the properties are those of some kind of WebGraph.
func (p Properties) NamesClass() bool { return p["graphclass"] != "" }

// A Layout is all that is needed to decode a graph.
type Layout struct {
	Nodes, Arcs int64

	window      int64
	minInterval int64 // 0 for no intervals

	degrees, references, blockCounts, blocks, intervals, residuals code
}

// Layout checks the properties.
func (p Properties) Layout() (_ *Layout, err error) {
	class := strings.TrimPrefix(p["graphclass"], "class ")
	switch {
	case class != "it.unimi.dsi.webgraph.BVGraph" && class != "it.unimi.dsi.big.webgraph.BVGraph":
		return nil, fmt.Errorf("cannot read the graphclass %s; convert the graph to a BVGraph", reading.Quote([]byte(class[strings.LastIndex(class, ".")+1:])))
	case p["endianness"] != "" && p["endianness"] != "big":
		return nil, fmt.Errorf("cannot read the endianness %s; convert the graph to big-endian", reading.Quote([]byte(p["endianness"])))
	case p["version"] != "" && p["version"] != "0":
		return nil, fmt.Errorf("cannot read version %s of BVGraph, only version 0", reading.Quote([]byte(p["version"])))
	}
	number := func(key string, least, most int64) int64 {
		text, given := p[key]
		n, bad := strconv.ParseInt(text, 10, 64)
		switch {
		case err != nil:
		case !given:
			err = fmt.Errorf("has no %s; it may be cut short", key)
		case bad != nil || n < least || n > most:
			err = fmt.Errorf("%s is %s, but must be from %d to %d", key, reading.Quote([]byte(text)), least, most)
		}
		return n
	}
	l := &Layout{
		Nodes:       number("nodes", 0, math.MaxUint32),
		Arcs:        number("arcs", 0, math.MaxInt64),
		window:      number("windowsize", 0, maxWindow),
		minInterval: number("minintervallength", 0, math.MaxUint32),
	}
	k := int64(3)
	if p["zetak"] != "" {
		k = number("zetak", 1, 1<<16)
	}
	if err != nil {
		return nil, err
	}
	return l, l.setCodes(p, uint64(k))
}

func (l *Layout) setCodes(p Properties, k uint64) error {
	codes := map[string]code{"UNARY": {kind: unary}, "GAMMA": {kind: gamma}, "DELTA": {kind: delta},
		"ZETA": {zeta, k}, "GOLOMB": {golomb, k}, "NIBBLE": {kind: nibble}}
	parts := map[string]*code{"OUTDEGREES": &l.degrees, "REFERENCES": &l.references, "BLOCK_COUNT": &l.blockCounts,
		"BLOCKS": &l.blocks, "INTERVALS": &l.intervals, "RESIDUALS": &l.residuals, "OFFSETS": new(code)}
	l.references = codes["UNARY"]
	l.residuals = codes["ZETA"]
	flags := p["compressionflags"]
	for flag := range strings.FieldsFuncSeq(flags, func(r rune) bool { return r == '|' || r == ' ' }) {
		split := strings.LastIndex(flag, "_")
		c, known := codes[flag[split+1:]]
		part := parts[flag[:max(split, 0)]]
		if !known || part == nil {
			return fmt.Errorf("cannot read the compression flag %s", reading.Quote([]byte(flag)))
		}
		*part = c
	}
	// The Rust writer, which alone gives the endianness, has one code for both.
	if p["endianness"] != "" && !strings.Contains(flags, "BLOCK_COUNT") {
		l.blockCounts = l.blocks
	}
	return nil
}
