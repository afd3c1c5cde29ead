package orient

import (
	"sort"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
)

// maxFillerBytes is the size past which a write is no cheaper.
const maxFillerBytes = 256 << 10

// A backFiller writes a run of a store's file from its end to its start.
type backFiller[T any] struct {
	buf  []T
	free int32 // the elements before those that buf holds
	file int32
	at   int64 // the index in the file of the element pushed last
}

// push puts x before the earlier elements. There must be room.
func (b *backFiller[T]) push(x T) {
	b.free, b.at = b.free-1, b.at-1
	b.buf[b.free] = x
}

// pushAll puts xs, in their order, before the earlier elements.
func (b *backFiller[T]) pushAll(w *store.Writer, xs []T) error {
	if len(xs) > int(b.free) {
		if err := b.flush(w); err != nil {
			return err
		}
	}
	b.at -= int64(len(xs))
	if len(xs) > int(b.free) {
		return store.Write(w, store.File(b.file), xs, b.at)
	}
	b.free -= int32(len(xs))
	copy(b.buf[b.free:], xs)
	return nil
}

func (b *backFiller[T]) flush(w *store.Writer) error {
	held := b.buf[b.free:]
	b.free = int32(len(b.buf))
	return store.Write(w, store.File(b.file), held, b.at)
}

// shareOut divides memory among one filler of each class: the short runs get all
// that they will hold, and the long ones equal parts of the rest.
func shareOut[T any](a *job.Arena, classes []class, bytes int64, file store.File, filler func(*class) (b *backFiller[T], run int64)) {
	size := int64(raw.Size[T]())
	need := func(most int) (sum int64) {
		for i := range classes {
			_, run := filler(&classes[i])
			sum += min(run, int64(most))
		}
		return sum
	}
	most := max(1, sort.Search(maxFillerBytes/int(size), func(n int) bool { return size*need(n+1) > bytes }))
	memory := job.Make[T](a, int(need(most)))
	if a.Err() != nil {
		return
	}
	for i := range classes {
		b, run := filler(&classes[i])
		n := min(run, int64(most))
		b.buf = memory[:n]
		b.free = int32(n)
		b.file = int32(file)
		memory = memory[n:]
	}
}
