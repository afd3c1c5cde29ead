package dict

import (
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/radix"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

var errFull = errors.New("the table is full")

// A worker is one goroutine's share of the budget. Each step of its work lays
// out mem anew, and nothing in mem outlasts a step.
type worker struct {
	d        *Dictionary
	id       int
	mem      []byte
	in       *scanner
	packer   *spill.Packer
	counters *radix.Counters
	prefix   []byte // what was left out of the keys at hand, with room for the rest of one
	longest  int    // no key has more bytes
	// maxParts keeps the streams of one split within the memory reserved for them.
	maxParts int64
}

func bucket(runs []run) spill.Bucket {
	b := make(spill.Bucket, len(runs))
	for i, r := range runs {
		b[i] = r.stream
	}
	return b
}

// numberPart numbers one part of f, and appends its distinct keys to ids.
func (w *worker) numberPart(f *fanout, p splitPlan, part int, ids *spill.Stream) (err error) {
	outer := w.prefix
	w.prefix = append(outer, p.prefixes[part]...)
	defer func() { w.prefix = outer }()
	runs := make([]run, len(f.lanes))
	for i, l := range f.lanes {
		runs[i] = l.parts[part]
	}
	eachKey := func(visit func(records []byte) error) error { return w.in.eachBlock(bucket(runs).Reader(), visit) }
	f.sizes[part], err = w.numberInTable(runs, eachKey, w.mem, p.partKeys, ids)
	if err == errFull {
		f.sizes[part], err = w.numberInParts(runs, ids)
	}
	for i, l := range f.lanes {
		l.parts[part] = runs[i]
	}
	return err
}

// A keySource calls visit with the keys of some runs, as records.
type keySource func(visit func(records []byte) error) error

// numberInTable replaces each key in runs by its position among their distinct
// keys, appends those to ids, and returns how many there are. If they do not
// fit in mem it changes nothing, and returns errFull.
func (w *worker) numberInTable(runs []run, eachKey keySource, mem []byte, expected int, ids *spill.Stream) (int64, error) {
	idBlock, mem := mem[:w.d.idBlockBytes()], mem[w.d.idBlockBytes():]
	// A token's index waits here, or else in scratch space, for the keys' order.
	size := min(len(mem)/8&^7, maxWaitingBytes)
	indexes := raw.Cast[uint32](mem[:size])[:0]
	waiting := spill.Bucket{w.d.space.Stream(w.id, 0)}
	defer waiting.Discard()

	t := newTable(newHasher(), mem[size:], expected)
	err := eachKey(func(records []byte) error {
		for ok := true; len(records) > 0; {
			if len(indexes) == cap(indexes) {
				if err := waiting[0].Append(raw.Bytes(indexes)); err != nil {
					return err
				}
				indexes = indexes[:0]
			}
			if records, indexes, ok = t.addRecords(records, indexes); !ok {
				return errFull
			}
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	if w.d.count.Add(int64(t.n)) > maxIDs {
		return 0, fmt.Errorf("the graph has more than %d vertices, the most that a store can hold", int64(maxIDs))
	}
	positions, err := t.writeSorted(spill.NewBlockWriter(ids, idBlock, w.packer), w.prefix, w.counters)
	if err != nil {
		return 0, err
	}

	out := w.replace(runs)
	write := func(batch []uint32) error {
		if err := lookUp(batch, positions); err != nil {
			return err
		}
		return out.write(batch)
	}
	if waiting.Len() == 0 {
		return int64(t.n), write(indexes)
	}
	if err := waiting[0].Append(raw.Bytes(indexes)); err != nil {
		return 0, err
	}
	return int64(t.n), spill.Batches(waiting.Consume(), indexes[:cap(indexes)], write)
}

// writeSorted writes the keys in order, each after prefix, and returns the
// position of each index.
func (t *table) writeSorted(out spill.BlockWriter, prefix []byte, counters *radix.Counters) ([]uint32, error) {
	items, spare := t.sort(counters)
	positions := raw.Cast[uint32](spare)[:t.n]
	for position, item := range items {
		positions[t.index(offsetOf(item))] = uint32(position)
		if err := out.Put(append(prefix, t.key(offsetOf(item))...)); err != nil {
			return nil, err
		}
	}
	return positions, out.Flush()
}

// numberInParts does the work of numberInTable for keys that did not fit.
func (w *worker) numberInParts(runs []run, ids *spill.Stream) (int64, error) {
	var s *sample
	for s == nil || s.n < 2 { // a sample of very long keys is small, and may be unlucky
		s = w.newSample(newHasher())
		if err := w.in.eachBlock(bucket(runs).Reader(), s.addRecords); err != nil {
			return 0, err
		}
	}
	p := w.planSplit(s, 1)
	f := &fanout{lanes: make([]lane, 1), sizes: make([]int64, p.parts)}
	defer f.discard()
	split := w.newSplitter(p, &f.lanes[0])
	if err := w.in.eachBlock(bucket(runs).Consume(), split.addRecords); err != nil {
		return 0, err
	}
	if err := split.flush(); err != nil {
		return 0, err
	}
	var n int64
	for part := range f.sizes {
		if err := w.numberPart(f, p, part, ids); err != nil {
			return 0, err
		}
		n += f.sizes[part]
	}
	return n, f.gather(0, raw.Cast[uint32](w.mem), w.replace(runs).write)
}

// A dealer cuts a sequence of positions into the runs that their keys came from.
type dealer struct{ runs []run }

// replace empties runs, to be filled with positions.
func (w *worker) replace(runs []run) *dealer {
	for i := range runs {
		runs[i].stream.Discard()
		runs[i].stream = w.d.space.Stream(w.id, i)
	}
	return &dealer{runs}
}

func (d *dealer) write(positions []uint32) error {
	for len(positions) > 0 {
		r := d.runs[0]
		n := min(int64(len(positions)), r.tokens-r.stream.Len()/4)
		if n == 0 {
			d.runs = d.runs[1:]
		} else if err := r.stream.Append(raw.Bytes(positions[:n])); err != nil {
			return err
		}
		positions = positions[n:]
	}
	return nil
}
