// Package gather computes values[keys[i]] for a long stream of keys, when neither the keys
// nor the values fit in memory. The work is linear, and nothing is sorted.
//
// Each key is a question, and goes to the bucket for its range of keys. A bucket is
// answered with the values of that range alone in memory:
//
//	      ┌→ questions of bucket 0 ─answer→ answers of bucket 0 ─┐
//	keys ─┼→ questions of bucket 1 ─answer→ answers of bucket 1 ─┼─merge→ values
//	      └────────── route: the bucket of each key ─────────────┘
//
// Every stream keeps the order of the keys. So the value of a key is simply the next answer
// of its bucket, and the rest of the caller's row never has to travel with the question.
//
// A [Gather] does all this for the values of an array. Its parts serve callers whose answers
// come from elsewhere: a [Spool] holds the streams, and a [Merger] follows the route.
package gather

import (
	"github.com/dmgt-go/dmgt/internal/external/array"
	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/spill"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// A Gather gives the elements of an array for keys in any order.
//
// It holds as many of the first elements in memory as fit, so the keys that are asked for
// most should be the lowest. Unless that is all of them, the caller goes through its keys
// twice: once to ask, and once to take. A lane is one goroutine's part of the keys, and
// must have the same ones in the same order both times, though not in the same batches.
type Gather[V any] struct {
	job    *job.Job
	arena  *job.Arena
	values *array.Array[V]
	held   []V
	lanes  []*lane[V] // nil if all values are held
}

// New returns a gather that takes up to the given bytes, and at least [MinBytes] for each
// lane. It takes none if the array is in memory. The caller must call Close.
func New[V any](j *job.Job, space *spill.Space, values *array.Array[V], lanes int, bytes int64) (*Gather[V], error) {
	g := &Gather[V]{job: j, arena: j.Arena("looking up values"), values: values, held: values.Held}
	if !values.Spilled() {
		return g, nil
	}
	size, held := int64(raw.Size[V]()), values.Len()
	if held*size > max(bytes, MinBytes) {
		each := max(minLaneBytes, min(bytes/laneShare/int64(lanes), usefulLaneBytes(held*size)))
		taken := job.Measure(func(a *job.Arena) { newLane[V](a, values, 0, each) })
		held = max(1, (bytes-int64(lanes)*taken-pageBytes)/size)
		for number := range lanes {
			l := newLane(g.arena, values, number, each)
			l.space = space
			l.spool = l.newSpool(held, values.Len())
			g.lanes = append(g.lanes, l)
		}
	}
	g.held = job.Make[V](g.arena, int(held))
	err := g.arena.Err()
	if err == nil {
		err = values.Read(g.held, 0)
	}
	if err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

// Spilled reports whether some values are not in memory, so that the keys are needed twice.
func (g *Gather[V]) Spilled() bool { return g.lanes != nil }

// Ask prepares for Take. Unless all values are in memory, it calls eachKey, which must
// pass all keys of all lanes to ask. A key must be below the length of the array.
func (g *Gather[V]) Ask(eachKey func(ask func(lane int, keys []uint32) error) error) error {
	if !g.Spilled() {
		return nil
	}
	for _, l := range g.lanes {
		l.spool.Begin(raw.Cast[uint32](l.buffer))
	}
	if err := eachKey(g.ask); err != nil {
		return err
	}
	err := g.job.Parallel(len(g.lanes), func(lane int) error { return g.lanes[lane].spool.Flush() })
	if err != nil {
		return err
	}
	spools := make([]*Spool, len(g.lanes))
	for i, l := range g.lanes {
		spools[i] = l.spool
	}
	err = g.job.Each(len(g.lanes), len(spools[0].Questions), func(worker, bucket int) error {
		return g.lanes[worker].answer(spools, bucket)
	})
	for _, l := range g.lanes {
		l.merger = NewMerger(l.spool.Answers, raw.Cast[V](l.buffer))
	}
	return err
}

func (g *Gather[V]) ask(lane int, keys []uint32) error {
	l := g.lanes[lane]
	for len(keys) > 0 {
		batch := keys[:min(len(keys), batchKeys)]
		if err := l.spool.Ask(l.notHeld(batch, len(g.held))); err != nil {
			return err
		}
		keys = keys[len(batch):]
	}
	return nil
}

// Take sets values[i] to the element keys[i], for the next keys of a lane.
func (g *Gather[V]) Take(lane int, values []V, keys []uint32) error {
	// A loop that does nothing else has many cache misses under way at once.
	held, last := g.held, uint32(len(g.held)-1)
	values = values[:len(keys)]
	for i, key := range keys {
		values[i] = held[min(key, last)]
	}
	if !g.Spilled() {
		return nil
	}
	l := g.lanes[lane]
	for len(keys) > 0 {
		batch := keys[:min(len(keys), batchKeys)]
		answers, err := l.take(l.spool, l.merger, l.notHeld(batch, len(held)))
		if err != nil {
			return err
		}
		for i, answer := range answers {
			values[l.places[i]] = answer
		}
		keys, values = keys[len(batch):], values[len(batch):]
	}
	return nil
}

// Close frees the gather's memory. It may be called again. Answers that were not taken
// stay in the scratch space until that is closed.
func (g *Gather[V]) Close() {
	g.held, g.lanes = nil, nil
	g.arena.Free()
}
