// Package binary reads the formats that are not text.
package binary

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// Formats is in the order of detection.
var Formats = []reading.Format{
	{Name: "parquet", Binary: true, Signed: isParquet, Read: readParquet, Edges: parquetEdges},
	{Name: "webgraph", Binary: true, Signed: isWebGraph, Named: isLoneGraph, Read: readWebGraph, Edges: webGraphEdges},
	pairsOf(4),
	pairsOf(8),
}

// named puts the input's name before err, unless err has it or the job has stopped.
func named(r *reading.Reading, c *input.Content, err error) error {
	if err == nil || strings.HasPrefix(err.Error(), c.Name+": ") {
		return err
	}
	if stopped := r.Job.Err(); stopped != nil {
		return stopped
	}
	return fmt.Errorf("%s: %w", c.Name, err)
}

// hasControls reports whether data has a control character that no text has. NUL
// is not one, because UTF-16 is full of it.
func hasControls(data []byte) bool {
	for _, b := range data {
		if b != 0 && b < ' ' && !strings.ContainsRune("\t\n\v\f\r\x1a", rune(b)) {
			return true
		}
	}
	return false
}

// appendInteger prints the bits of an int64 or a uint64.
func appendInteger(dst []byte, x uint64, unsigned bool) []byte {
	if unsigned {
		return strconv.AppendUint(dst, x, 10)
	}
	return strconv.AppendInt(dst, int64(x), 10)
}
