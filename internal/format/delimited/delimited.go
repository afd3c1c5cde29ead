// Package delimited reads tables of edges: edge lists, CSV and TSV.
package delimited

import "github.com/dmgt-go/dmgt/internal/format/reading"

// Any reads whatever no other format has claimed.
var Any = reading.Format{Name: "edgelist", Read: readEdgeList}

// Formats are those that can be asked for by name.
var Formats = []reading.Format{Any}
