package binary

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/dmgt-go/dmgt/internal/read/format/binary/bvgraph"
	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// propertiesMark starts the other file of a BVGraph, which is easily named by mistake.
const propertiesMark = "#BVGraph properties"

// isWebGraph goes by the file beside c, because a bit stream has no mark.
func isWebGraph(c *input.Content) bool {
	if !strings.HasSuffix(c.Base(), ".graph") {
		return c.HasPrefix(propertiesMark)
	}
	p, err := propertiesOf(c)
	return err == nil && p.NamesClass()
}

// isLoneGraph recognises a .graph that cannot be METIS, in order to say what it lacks.
func isLoneGraph(c *input.Content) bool {
	if !strings.HasSuffix(c.Base(), ".graph") {
		return false
	}
	head, _ := c.Peek(512)
	return hasControls(head) && !bytes.HasPrefix(head, []byte("\xff\xfe")) && !bytes.HasPrefix(head, []byte("\xfe\xff"))
}

func propertiesOf(c *input.Content) (bvgraph.Properties, error) {
	file, err := c.Sibling(".properties")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return bvgraph.ReadProperties(file)
}

func layoutOf(c *input.Content) (*bvgraph.Layout, error) {
	if c.HasPrefix(propertiesMark) {
		return nil, errors.New("this is the .properties file of a WebGraph; name the .graph file beside it")
	}
	p, err := propertiesOf(c)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("a .graph of binary data is read as WebGraph's BVGraph, which needs the .properties file of the same name beside it, and there is none")
	}
	var l *bvgraph.Layout
	if err == nil {
		l, err = p.Layout()
	}
	if err != nil {
		return nil, fmt.Errorf("its .properties file: %w", err)
	}
	return l, nil
}

func webGraphEdges(c *input.Content) int64 {
	const mostPerByte = 64 // the densest published graphs have about 16
	l, err := layoutOf(c)
	from, to, plain := c.Extent()
	if err != nil || !plain {
		return 0
	}
	return min(l.Arcs, mostPerByte*(to-from))
}

func readWebGraph(r *reading.Reading, c *input.Content) error {
	l, err := layoutOf(c)
	if err != nil {
		return named(r, c, err)
	}
	out := r.Emitter(c, 0)
	err = bvgraph.Decode(r.Job, c, l, r.Memory-c.Memory(), func(u uint32, successors []uint32) error {
		if len(successors) == 0 {
			return r.Sinks[0].Vertices(u, 1) // any other node is on an edge
		}
		for _, v := range successors {
			if err := out.Pair(u, v); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return named(r, c, err)
	}
	return out.Flush()
}
