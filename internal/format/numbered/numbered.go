// Package numbered reads the text formats that have a grammar of lines, most of
// which declare their sizes and number their vertices.
package numbered

import "github.com/dmgt-go/dmgt/internal/format/reading"

// Formats is in the order of detection.
var Formats = []reading.Format{}
