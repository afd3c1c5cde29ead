package reading

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/input"
)

// The names that tools give the two columns of a partition, the surest first.
var (
	vertexNames = strings.Fields("vertex node node_id nodeid vertex_id id name")
	labelNames  = strings.Fields("community community_id modularity_class cluster cluster_id module partition membership block component group class label")
)

// LabelColumns picks the columns of the vertex and of its label from a header, and
// reports whether the label's has a well-known name. Others are taken from the left,
// after any row index.
func LabelColumns(names []string) (vertex, label int, named bool) {
	find := func(wanted []string) int {
		for _, want := range wanted {
			if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), want) }); i >= 0 {
				return i
			}
		}
		return -1
	}
	first := 0
	for first+2 < len(names) && IsIndex(names[first]) {
		first++
	}
	vertex = find(vertexNames)
	label = find(labelNames)
	if vertex < 0 && label == first && len(names) == 2 { // "label" may well be the vertex's
		label = -1
	}
	if vertex < 0 {
		vertex = first
		if label == first {
			vertex++
		}
	}
	if named = label >= 0; !named {
		if label = vertex + 1; label >= len(names) {
			label = first
		}
	}
	return vertex, label, named
}

// labelColumns is Endpoints for a table of labels.
func (r *Reading) labelColumns(c *input.Content, names []string) (vertex, label int, err error) {
	if len(names) < 2 {
		return 0, 0, fmt.Errorf("%s: a partition needs two columns, and the table has %d", c.Name, len(names))
	}
	vertex, label, _ = LabelColumns(names)
	if len(names) > 2 {
		r.Notef(c, "took the column %s as the vertex, and %s as its community", Quote([]byte(names[vertex])), Quote([]byte(names[label])))
	}
	return vertex, label, nil
}
