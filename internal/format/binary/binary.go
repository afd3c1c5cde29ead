// Package binary reads the formats that are not text.
package binary

import "github.com/dmgt-go/dmgt/internal/format/reading"

// Formats is in the order of detection.
var Formats = []reading.Format{}
