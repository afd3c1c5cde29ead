// Package markup reads the formats that nest: GML, GraphML and GEXF.
package markup

import "github.com/dmgt-go/dmgt/internal/format/reading"

// Formats is in the order of detection.
var Formats = []reading.Format{}
