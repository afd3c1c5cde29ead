package array

import (
	"cmp"
	"errors"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// partShare divides the free memory into what a part of an array in scratch space takes. That
// leaves room for a few more buffers of its length.
const partShare = 8

// Each calls visit with all elements in order, a part at a time, and with the index of each
// part's first. No part is longer than the one before.
func Each[T any](j *job.Job, values *Array[T], visit func(first int64, part []T) error) error {
	a := j.Arena("reading an array")
	defer a.Free()
	size := int64(job.Fit(j.Free()/partShare/int64(raw.Size[T]()), 256, 32<<10))
	var cursor Cursor[T]
	if values.Spilled() {
		cursor = NewCursor[T](a, int(size))
	}
	if err := a.Err(); err != nil {
		return err
	}
	cursor.Open(values)
	for first := int64(0); first < values.Len(); first += size {
		part := cursor.View(first, min(size, values.Len()-first))
		if err := cmp.Or(cursor.Err(), j.Err()); err != nil {
			return err
		}
		if err := visit(first, part); err != nil {
			return err
		}
	}
	return j.Err()
}

// Update is Each for a visit that changes the elements.
func Update[T any](j *job.Job, values *Array[T], visit func(first int64, part []T) error) error {
	return Each(j, values, func(first int64, part []T) error {
		if err := visit(first, part); err != nil || !values.Spilled() {
			return err
		}
		return values.Write(part, first)
	})
}

// Move closes an array, and returns a copy with zeros added to make n elements. That is in
// memory if they take no more than the given bytes.
func Move[T any](j *job.Job, from *Array[T], n, bytes int64) (*Array[T], error) {
	to, err := New[T](j, n, bytes)
	if err != nil {
		return nil, errors.Join(err, from.Close())
	}
	if to.Spilled() {
		err = Each(j, from, func(first int64, part []T) error { return to.Write(part, first) })
	} else {
		err = from.Read(to.Held[:from.Len()], 0)
	}
	if err = cmp.Or(err, from.Close()); err != nil {
		return nil, errors.Join(err, to.Close())
	}
	return to, nil
}
