// Package bvgraph decodes the graphs of Boldi and Vigna, "The WebGraph Framework I:
// Compression Techniques" (2004). The file is a stream of bits with, for each node:
//
//	outdegree
//	reference   how many nodes back a similar list is, or 0
//	blocks      runs of that list, which are copied and skipped in turn
//	intervals   runs of consecutive successors
//	residuals   the other successors, as gaps
//
// A part is left out once the outdegree has been reached.
package bvgraph

import (
	"errors"
	"fmt"
	"io"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/job"
)

const (
	misfit      = "; the file is damaged, or does not belong to its .properties"
	bufferBytes = 4 << 10
	minEntries  = 1 << 10
)

// Decode calls visit with each node's successors, which are valid until it
// returns. It holds the lists that may still be referred to, in the given memory.
func Decode(j *job.Job, from io.Reader, l *Layout, memory int64, visit func(node uint32, successors []uint32) error) error {
	const what = "the longest lists of the WebGraph"
	a := j.Arena(what)
	defer a.Free()
	d := decoder{Layout: l, in: bitReader{from: from, buf: job.Make[byte](a, bufferBytes)}}
	d.lists = window{job: j, arena: j.Arena(what), what: what, starts: job.Make[int64](a, int(l.window)+1), memory: memory - bufferBytes - 8*l.window}
	defer func() { d.lists.arena.Free() }()
	if err := a.Err(); err != nil {
		return err
	}
	for node := range l.Nodes {
		list, err := d.next(node)
		if d.in.err != nil {
			err = d.in.err // all else follows from it
		}
		if err != nil {
			return fmt.Errorf("node %d of %d: %w", node, l.Nodes, err)
		}
		if err := visit(uint32(node), list); err != nil {
			return err
		}
	}
	switch ended, err := d.in.onlyPadding(); {
	case err != nil:
		return err
	case !ended:
		return fmt.Errorf("there is more data after the %d nodes that are declared"+misfit, l.Nodes)
	case d.arcs != l.Arcs:
		return fmt.Errorf("holds %d arcs, but %d are declared"+misfit, d.arcs, l.Arcs)
	}
	return nil
}

type decoder struct {
	*Layout
	in    bitReader
	lists window
	arcs  int64
}

var (
	errReference = errors.New("its list copies what is not there" + misfit)
	errSuccessor = errors.New("a successor is out of range or repeated" + misfit)
	errDegree    = errors.New("its list is longer than its outdegree" + misfit)
)

func (d *decoder) next(node int64) ([]uint32, error) {
	degree := d.in.read(d.degrees)
	d.arcs += degree
	if degree > d.Nodes || d.arcs > d.Arcs {
		return nil, fmt.Errorf("its outdegree of %d is more than the declared nodes and arcs allow"+misfit, degree)
	}
	list, err := d.lists.add(node, degree)
	if err != nil || degree == 0 {
		return nil, err
	}
	m := merger{list: list, nodes: d.Nodes}
	if d.window > 0 {
		if err := d.copyBlocks(node, &m); err != nil {
			return nil, err
		}
	}
	if d.minInterval > 0 && m.missing() > 0 {
		if err := d.addIntervals(node, &m); err != nil {
			return nil, err
		}
	}
	if missing := m.missing(); missing > 0 {
		m.start()
		for v := node + d.in.signed(d.residuals); ; v += d.in.read(d.residuals) + 1 {
			if !m.insert(v) || d.in.err != nil {
				return nil, errSuccessor
			}
			missing--
			if missing == 0 {
				break
			}
		}
	}
	return list, nil
}

func (d *decoder) copyBlocks(node int64, m *merger) error {
	back := d.in.read(d.references)
	if back == 0 {
		return nil
	}
	if back > min(node, d.window) {
		return errReference
	}
	from, blocks := d.lists.list(node-back), d.in.read(d.blockCounts)
	for i := int64(0); i <= blocks; i++ {
		n := int64(len(from)) // the last block is implied
		if i < blocks {
			n = d.in.read(d.blocks) + min(i, 1) // only the first can be empty
		}
		switch {
		case n > int64(len(from)):
			return errReference
		case i%2 == 1:
		case n > m.missing():
			return errDegree
		default:
			m.filled += copy(m.list[m.filled:], from[:n])
		}
		from = from[n:]
	}
	return nil
}

func (d *decoder) addIntervals(node int64, m *merger) error {
	count, missing := d.in.read(d.intervals), m.missing()
	if count == 0 {
		return nil
	}
	m.start()
	var v int64
	for i := range count {
		if i == 0 {
			v = node + d.in.signed(d.intervals)
		} else {
			v += d.in.read(d.intervals) + 1
		}
		length := d.in.read(d.intervals) + d.minInterval
		missing -= length
		if missing < 0 || d.in.err != nil {
			return errDegree
		}
		for end := v + length; v < end; v++ {
			if !m.insert(v) {
				return errSuccessor
			}
		}
	}
	m.filled += copy(m.list[m.filled:], m.list[m.waiting:])
	return nil
}

// A merger adds ascending successors to those that a list has, in place: the old
// ones wait at the end of the list, where the merged ones never overtake them.
type merger struct {
	list            []uint32
	filled, waiting int
	nodes           int64
}

func (m *merger) missing() int64 { return int64(len(m.list) - m.filled) }

func (m *merger) start() {
	m.waiting = len(m.list) - m.filled
	copy(m.list[m.waiting:], m.list[:m.filled])
	m.filled = 0
}

func (m *merger) insert(v int64) bool {
	for ; m.waiting < len(m.list) && int64(m.list[m.waiting]) <= v; m.waiting++ {
		if m.list[m.filled] = m.list[m.waiting]; int64(m.list[m.filled]) == v {
			return false
		}
		m.filled++
	}
	m.list[m.filled] = uint32(v)
	m.filled++
	return 0 <= v && v < m.nodes
}

// A window holds the latest lists end to end, so that its size follows their sum,
// and one long list does not leave its mark on every slot.
type window struct {
	job    *job.Job
	arena  *job.Arena
	what   string
	memory int64

	entries   []uint32
	base, end int64   // the numbers of the arc at entries[0], and of the next
	starts    []int64 // the first arc of each node, modulo their count
}

func (w *window) start(node int64) *int64 { return &w.starts[uint32(node)%uint32(len(w.starts))] }

// list returns the list of a node before the latest.
func (w *window) list(node int64) []uint32 {
	return w.entries[*w.start(node)-w.base : *w.start(node + 1)-w.base]
}

// add returns room for the next node's list.
func (w *window) add(node, degree int64) ([]uint32, error) {
	*w.start(node) = w.end
	if w.end+degree-w.base > int64(len(w.entries)) {
		if err := w.makeRoom(*w.start(max(0, node+1-int64(len(w.starts)))), degree); err != nil {
			return nil, err
		}
	}
	w.end += degree
	return w.entries[w.end-degree-w.base : w.end-w.base], nil
}

// makeRoom drops the arcs before oldest, and grows if that leaves too little.
func (w *window) makeRoom(oldest, more int64) error {
	live := w.entries[oldest-w.base : w.end-w.base]
	have, need := int64(len(w.entries)), int64(len(live))+more
	w.base = oldest
	// Both buffers are held while the lists move. So past an eighth of the memory
	// the buffer takes all the rest, in one last step.
	most := w.memory/4 - have - minEntries
	size := max(2*need, minEntries)
	if size > w.memory/4/8 {
		size = most
	}
	if need <= have && (need <= have/2 || size <= have) {
		copy(w.entries, live)
		return nil
	}
	if need > size {
		// A reader is sure of only half of the budget.
		return &extmem.BudgetError{What: w.what, Have: w.job.Memory, Need: w.job.Memory + 16*need}
	}
	a := w.job.Arena(w.what)
	entries := job.Make[uint32](a, int(size))
	if err := a.Err(); err != nil {
		return err
	}
	copy(entries, live)
	w.arena.Free()
	w.arena = a
	w.entries = entries
	return nil
}
