package extmem

import (
	"fmt"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/sys/raw"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

const (
	// A worker maps up to maxWindowBytes of a file at once, and copies them out in blocks
	// that stay in its processor's own cache.
	minWindowBytes, maxWindowBytes = 16 << 10, 2 << 20
	blocksPerWindow                = 8
)

// ScanFile calls visit with all records of a file, in blocks, on all workers at once. The
// records are little-endian values of a type without pointers, laid out as Go lays them
// out in memory. First is the index of a block's first record. Blocks come in roughly
// ascending order, and are overwritten when visit returns.
//
// The file is mapped a window at a time, and pages are released behind the scan, which
// takes up to a quarter of the job's free memory. A file that shrinks meanwhile is an error.
// ScanFile advances the running phase by the records.
func ScanFile[T any](j *Job, path string, visit func(worker int, first int64, block []T) error) error {
	engine, err := j.handle().Open()
	if err != nil {
		return err
	}
	if err := checkElements[T](0); err != nil {
		return err
	}
	file, err := engine.FS.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	records, err := countRecords(file, int64(raw.Size[T]()))
	if err != nil {
		return err
	}

	memory := engine.Free() / 4
	window := job.Fit(memory/2/int64(engine.Threads), minWindowBytes, maxWindowBytes)
	perWindow := int64(window / raw.Size[T]())
	windows := (records + perWindow - 1) / perWindow
	a := engine.Arena("scanning " + path)
	defer a.Free()
	readers := make([]blockReader[T], max(1, min(int64(engine.Threads), memory/2/int64(window), windows)))
	for w := range readers {
		readers[w].scanner = job.NewScanner(a, file, records*int64(raw.Size[T]()), window)
		readers[w].block = job.MakeOnHeap[T](a, int(perWindow/blocksPerWindow))
	}
	if err := a.Err(); err != nil {
		return err
	}
	return engine.Each(len(readers), int(windows), func(worker, item int) error {
		first := int64(item) * perWindow
		return readers[worker].each(first, min(first+perWindow, records), func(first int64, block []T) error {
			engine.Advance(int64(len(block)))
			return visit(worker, first, block)
		})
	})
}

func countRecords(file vfs.File, size int64) (int64, error) {
	info, err := file.Stat()
	switch {
	case err != nil:
		return 0, err
	case !info.Mode().IsRegular():
		return 0, fmt.Errorf("%s: not a regular file", file.Name())
	case info.Size()%size != 0:
		return 0, fmt.Errorf("%s: its %d bytes are no whole number of records of %d", file.Name(), info.Size(), size)
	}
	return info.Size() / size, nil
}

// A blockReader copies records out of a mapped file, so that a callback never sees the
// mapping. It is for one goroutine.
type blockReader[T any] struct {
	scanner *job.Scanner
	block   []T
}

// each calls visit with the records from first up to end.
func (r *blockReader[T]) each(first, end int64, visit func(first int64, block []T) error) error {
	size := int64(raw.Size[T]())
	return job.Guard(func() error {
		for first < end {
			block := r.block[:min(int64(len(r.block)), end-first)]
			for rest, off := raw.Bytes(block), first*size; len(rest) > 0; {
				view, err := r.scanner.View(off, end*size)
				if err != nil {
					return err
				}
				n := copy(rest, view)
				rest, off = rest[n:], off+int64(n)
			}
			if err := visit(first, block); err != nil {
				return err
			}
			first += int64(len(block))
		}
		return nil
	}, r.scanner)
}
