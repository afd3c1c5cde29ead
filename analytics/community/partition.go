package community

import (
	"fmt"
	"math"
	"strconv"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/codec/quoting"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/ident"
	"github.com/dmgt-go/dmgt/internal/graph/rows"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/read/format"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
	"github.com/dmgt-go/dmgt/internal/read/lines"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A partition is a file, and the label that it gives each vertex.
type partition struct {
	path   string
	labels []uint32
}

// unlabelled is above every label, because there are no more labels than vertices.
const unlabelled = math.MaxUint32

// A partitionSink takes the rows of a partition, which the readers of graphs give it as edges.
type partitionSink struct {
	kind            ident.Kind
	vertices, names *dictionary
	labels          []uint32
	labelled        int64
	communities     uint32
	spare           [3][]byte
}

func readPartitions(j *job.Job, s *store.Store, partitions []partition, note func(string)) error {
	inputs := make([][]*input.Input, len(partitions))
	for i, p := range partitions {
		var err error
		if inputs[i], err = input.Resolve(j, []string{p.path}, input.NoPairs, store.Is); err != nil {
			return err
		}
	}
	a := j.Arena("reading a partition")
	defer a.Free()
	shape := s.Shape()
	l := &partitionSink{kind: shape.Kind, vertices: newDictionary(a, shape.Vertices), names: newDictionary(a, shape.Vertices)}
	if err := a.Err(); err != nil {
		return err
	}
	if err := l.learnIDs(j, s); err != nil {
		return err
	}
	for i, p := range partitions {
		l.names.reset()
		l.labels = p.labels
		l.labelled = 0
		l.communities = 0
		for v := range l.labels {
			l.labels[v] = unlabelled
		}
		name := vfs.Shown(p.path)
		if p.path == "-" {
			name = inputs[i][0].Name
		}
		err := format.ReadLabels(j, inputs[i], note, l, l.isVertex)
		switch cause := err.(type) {
		case nil:
		case *lines.Error:
			return (*graphio.ParseError)(cause)
		case reading.IDError:
			return fmt.Errorf("%s: %w", name, err)
		default:
			return err
		}
		if missing := shape.Vertices - l.labelled; missing > 0 {
			return l.refuseMissing(j, s, name, missing)
		}
	}
	return nil
}

func (l *partitionSink) learnIDs(j *job.Job, s *store.Store) error {
	a := j.Arena("reading the ids")
	defer a.Free()
	namer := store.NewNamer(s, j, a)
	err := a.Err()
	j.Phase("ids", "vertices", s.Shape().Vertices)
	for v := uint32(0); int64(v) < s.Shape().Vertices && err == nil; v++ {
		l.spare[0], err = namer.Append(l.spare[0][:0], v)
		l.vertices.add(l.spare[0], v)
		if v%1024 == 1023 {
			j.Advance(1024)
		}
	}
	return err
}

// refuseMissing names the first vertex that has no row.
func (l *partitionSink) refuseMissing(j *job.Job, s *store.Store, name string, missing int64) error {
	return rows.Vertices[struct{}](j, s, nil, func(id ident.ID, v uint32, _ struct{}) error {
		if l.labels[v] != unlabelled {
			return nil
		}
		others := ""
		if missing > 1 {
			others = fmt.Sprintf(", and so are %d more", missing-1)
		}
		return fmt.Errorf("%s: the vertex %s is missing%s; every vertex of the graph needs a row", name, reading.Quote([]byte(binfmt.ID(id).String())), others)
	})
}

// plain returns the usual spelling of a name that is an integer, and any other as it is.
func (l *partitionSink) plain(name []byte) []byte {
	magnitude, negative, ok := ident.ParseInt(name)
	if !ok {
		return name
	}
	text := l.spare[0][:0]
	if negative {
		text = append(text, '-')
	}
	l.spare[0] = strconv.AppendUint(text, magnitude, 10)
	return l.spare[0]
}

func (l *partitionSink) vertex(id []byte) (v uint32, found bool) {
	if l.kind != ident.Text {
		id = l.plain(id)
	}
	return l.vertices.find(id)
}

func (l *partitionSink) isVertex(id string) bool {
	_, found := l.vertex([]byte(id))
	if !found {
		_, found = l.vertex(quoting.Unguard([]byte(id)))
	}
	return found
}

// An unknownError is an id that the graph does not have.
type unknownError string

func (e unknownError) Error() string      { return "the vertex " + string(e) + " is not in the graph" }
func (unknownError) Is(target error) bool { return target == binfmt.ErrNoVertex }

// Edge takes a row.
func (l *partitionSink) Edge(id, label []byte) error {
	v, found := l.vertex(id)
	if !found {
		return reading.RefuseID("%w", unknownError(reading.Quote(id)))
	}
	if l.labels[v] != unlabelled {
		return reading.RefuseID("the vertex %s is repeated; a vertex has one row and one community", reading.Quote(id))
	}
	l.labels[v] = l.names.add(l.plain(label), l.communities)
	l.labelled, l.communities = l.labelled+1, max(l.communities, l.labels[v]+1)
	return nil
}

// Pairs takes rows of small integers.
func (l *partitionSink) Pairs(rows []uint64) error {
	for _, row := range rows {
		l.spare[1], l.spare[2] = strconv.AppendUint(l.spare[1][:0], row>>32, 10), strconv.AppendUint(l.spare[2][:0], row&math.MaxUint32, 10)
		if err := l.Edge(l.spare[1], l.spare[2]); err != nil {
			return err
		}
	}
	return nil
}

var errGraph = reading.RefuseID("this is a graph, not a table of vertices and their communities")

func (*partitionSink) Vertex([]byte) error          { return errGraph }
func (*partitionSink) Vertices(uint32, int64) error { return errGraph }
func (*partitionSink) AllText() error               { return nil }
