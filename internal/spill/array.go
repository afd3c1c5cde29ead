package spill

import (
	"errors"
	"fmt"

	"github.com/dmgt-go/dmgt/internal/job"
	"github.com/dmgt-go/dmgt/internal/raw"
	"github.com/dmgt-go/dmgt/internal/vfs"
)

// An Array holds a value for each vertex or edge: in memory if that fits, and
// otherwise in scratch space. Elements that were never written are zero.
// Goroutines may use it at once, except to write what another one uses.
type Array[T any] struct {
	// Held is all elements if they are in memory, and otherwise nil.
	Held []T

	length int64
	arena  *job.Arena
	file   *arrayFile
}

// NewArray returns an array of n elements without pointers. It is in memory if
// they take no more than the given bytes.
func NewArray[T any](j *job.Job, n, bytes int64) (_ *Array[T], err error) {
	a := &Array[T]{length: n, arena: j.Arena("results")}
	if size := n * int64(raw.Size[T]()); size > max(bytes, 0) {
		a.file, err = newArrayFile(j, size)
	} else {
		a.Held, err = job.Make[T](a.arena, int(n)), a.arena.Err()
	}
	if err != nil {
		return nil, err
	}
	return a, nil
}

// Len returns the number of elements.
func (a *Array[T]) Len() int64 { return a.length }

// Read fills dst with the elements from i on.
func (a *Array[T]) Read(dst []T, i int64) error {
	a.check(i, len(dst))
	if a.file == nil {
		copy(dst, a.Held[i:])
		return nil
	}
	return a.file.move(raw.Bytes(dst), i*int64(raw.Size[T]()), a.file.job.ReadAt)
}

// Write puts src at element i.
func (a *Array[T]) Write(src []T, i int64) error {
	a.check(i, len(src))
	if a.file == nil {
		copy(a.Held[i:], src)
		return nil
	}
	return a.file.move(raw.Bytes(src), i*int64(raw.Size[T]()), a.file.job.WriteAt)
}

func (a *Array[T]) check(i int64, n int) {
	if i < 0 || i+int64(n) > a.length {
		panic(fmt.Sprintf("elements %d to %d of an array of %d", i, i+int64(n), a.length))
	}
}

// Close frees the memory or the scratch space. It may be called again.
func (a *Array[T]) Close() error {
	a.Held = nil
	a.arena.Free()
	if a.file == nil {
		return nil
	}
	return a.file.Close()
}

// stripeBytes is how much of an array lies on one disk before the next.
const stripeBytes = 1 << 20

// An arrayFile is bytes in a space of their own, striped over its disks.
type arrayFile struct{ *Space }

func newArrayFile(j *job.Job, size int64) (*arrayFile, error) {
	a := &arrayFile{NewSpace(j)}
	disks := int64(len(a.dirs))
	each := min(size, (size/stripeBytes/disks+1)*stripeBytes)
	for disk := range a.dirs {
		f := &a.files[disk*a.perDisk]
		err := a.create(f, disk*a.perDisk)
		if err == nil {
			err = a.explain(f, j.WriteAt(f.f, []byte{0}, each))
		}
		if err != nil {
			return nil, errors.Join(err, a.Close())
		}
		a.hold(f, size/disks)
	}
	return a, nil
}

// move reads or writes p at off.
func (a *arrayFile) move(p []byte, off int64, at func(vfs.File, []byte, int64) error) error {
	for disks := int64(len(a.dirs)); len(p) > 0; {
		stripe, within := off/stripeBytes, off%stripeBytes
		f, n := &a.files[int(stripe%disks)*a.perDisk], min(int64(len(p)), stripeBytes-within)
		if err := at(f.f, p[:n], stripe/disks*stripeBytes+within); err != nil {
			return a.explain(f, err)
		}
		p, off = p[n:], off+n
	}
	return nil
}
