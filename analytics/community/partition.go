package community

import (
	"fmt"
	"iter"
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

// A partition gives each vertex a label. It comes from a program's rows or, if those
// are nil, from the file at a path.
type partition struct {
	rows   iter.Seq[Row]
	path   string
	inputs []*input.Input // what the path stands for
	labels []uint32       // by vertex number
}

// unlabelled is above every label, because there are no more labels than vertices.
const unlabelled = math.MaxUint32

// A labeller turns the rows of a partition into labels. The readers of graphs give it
// each row of a file as an edge from an id to the name of a community.
type labeller struct {
	kind     ident.Kind
	vertices *dictionary // from ids to vertex numbers
	names    *dictionary // from the names of communities to labels

	// The partition that is being read.
	labels      []uint32
	labelled    int64
	communities uint32

	// Buffers for numbers as text.
	idText, nameText, plainText []byte
}

func newLabeller(a *job.Arena, shape store.Shape) *labeller {
	return &labeller{
		kind:     shape.Kind,
		vertices: newDictionary(a, shape.Vertices),
		names:    newDictionary(a, shape.Vertices),
	}
}

// readPartitions fills in the labels of some partitions.
func readPartitions(j *job.Job, s *store.Store, partitions []*partition, note func(string)) (err error) {
	// A wrong path is reported before any work is done.
	for _, p := range partitions {
		if p.rows != nil {
			continue
		}
		if p.inputs, err = input.Resolve(j, []string{p.path}, input.NoPairs, store.Is); err != nil {
			return err
		}
	}
	a := j.Arena("reading a partition")
	defer a.Free()
	l := newLabeller(a, s.Shape())
	if err := a.Err(); err != nil {
		return err
	}
	if err := l.learnIDs(j, s); err != nil {
		return err
	}
	for _, p := range partitions {
		l.start(p.labels)
		if p.rows != nil {
			err = l.readRows(j, p)
		} else {
			err = l.readFile(j, p, note)
		}
		if err != nil {
			return err
		}
		if missing := s.Shape().Vertices - l.labelled; missing > 0 {
			return l.refuseMissing(j, s, p.name(), missing)
		}
	}
	return nil
}

// name returns what errors call the partition.
func (p *partition) name() string {
	switch {
	case p.rows != nil:
		return "the partition"
	case p.path == "-":
		return p.inputs[0].Name
	}
	return vfs.Shown(p.path)
}

// start begins a partition, whose labels go to the given slice.
func (l *labeller) start(labels []uint32) {
	l.names.reset()
	l.labels = labels
	l.labelled = 0
	l.communities = 0
	for v := range labels {
		labels[v] = unlabelled
	}
}

func (l *labeller) readFile(j *job.Job, p *partition, note func(string)) error {
	err := format.ReadLabels(j, p.inputs, note, l, l.isVertex)
	switch cause := err.(type) {
	case *lines.Error:
		return (*graphio.ParseError)(cause)
	case reading.IDError:
		return fmt.Errorf("%s: %w", p.name(), err)
	}
	return err
}

func (l *labeller) readRows(j *job.Job, p *partition) error {
	for row := range p.rows {
		if err := j.Err(); err != nil {
			return err
		}
		l.idText = ident.ID(row.Vertex).Append(l.idText[:0])
		l.nameText = strconv.AppendInt(l.nameText[:0], row.Community, 10)
		if err := l.Edge(l.idText, l.nameText); err != nil {
			return fmt.Errorf("row %d of %s: %w", l.labelled+1, p.name(), err)
		}
	}
	return j.Err()
}

// learnIDs enters the id of every vertex in the dictionary.
func (l *labeller) learnIDs(j *job.Job, s *store.Store) error {
	a := j.Arena("reading the ids")
	defer a.Free()
	namer := store.NewNamer(s, j, a)
	err := a.Err()
	j.Phase("ids", "vertices", s.Shape().Vertices)
	for v := uint32(0); int64(v) < s.Shape().Vertices && err == nil; v++ {
		l.idText, err = namer.Append(l.idText[:0], v)
		l.vertices.add(l.idText, v)
		if v%1024 == 1023 {
			j.Advance(1024)
		}
	}
	return err
}

// refuseMissing names the first vertex that has no row.
func (l *labeller) refuseMissing(j *job.Job, s *store.Store, name string, missing int64) error {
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
func (l *labeller) plain(name []byte) []byte {
	magnitude, negative, ok := ident.ParseInt(name)
	if !ok {
		return name
	}
	text := l.plainText[:0]
	if negative {
		text = append(text, '-')
	}
	l.plainText = strconv.AppendUint(text, magnitude, 10)
	return l.plainText
}

func (l *labeller) vertex(id []byte) (v uint32, found bool) {
	if l.kind != ident.Text {
		id = l.plain(id)
	}
	return l.vertices.find(id)
}

func (l *labeller) isVertex(id string) bool {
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
func (l *labeller) Edge(id, label []byte) error {
	v, found := l.vertex(id)
	if !found {
		return reading.RefuseID("%w", unknownError(reading.Quote(id)))
	}
	if l.labels[v] != unlabelled {
		return reading.RefuseID("the vertex %s is repeated; a vertex has one row and one community", reading.Quote(id))
	}
	l.labels[v] = l.names.add(l.plain(label), l.communities)
	l.labelled++
	l.communities = max(l.communities, l.labels[v]+1)
	return nil
}

// Pairs takes rows of small integers.
func (l *labeller) Pairs(rows []uint64) error {
	for _, row := range rows {
		l.idText = strconv.AppendUint(l.idText[:0], row>>32, 10)
		l.nameText = strconv.AppendUint(l.nameText[:0], row&math.MaxUint32, 10)
		if err := l.Edge(l.idText, l.nameText); err != nil {
			return err
		}
	}
	return nil
}

var errGraph = reading.RefuseID("this is a graph, not a table of vertices and their communities")

func (*labeller) Vertex([]byte) error          { return errGraph }
func (*labeller) Vertices(uint32, int64) error { return errGraph }
func (*labeller) AllText() error               { return nil }
