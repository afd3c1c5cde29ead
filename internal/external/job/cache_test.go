package job_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/external/job/jobtest"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
)

const cacheBudget = 1 << 20

func cachedFile(t *testing.T, j *job.Job, fsys vfs.FS) vfs.File {
	file, err := fsys.Create(filepath.Join(t.TempDir(), "file"), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	file = j.Cached(file, func(err error) error { return err })
	t.Cleanup(func() { file.Close() })
	return file
}

func noise(seed byte, n int) []byte {
	data := make([]byte, n)
	rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func holds(j *job.Job, file vfs.File, want []byte, off int64) error {
	got := make([]byte, len(want))
	if err := j.ReadAt(file, got, off); err != nil || bytes.Equal(got, want) {
		return err
	}
	return errors.New("the file holds other bytes")
}

// Each worker writes, reads and forgets stretches of its own file, and takes memory in between.
func TestCachedFilesHoldWhatWasWritten(t *testing.T) {
	const workers, stretches = 3, 12
	for seed := range uint64(30) {
		before := job.Mapped()
		j := jobtest.Start(t, job.Config{Memory: cacheBudget})
		cache := j.NewCache()
		stretchBytes := 1000 << (seed % 10)
		data := noise(byte(seed), 2*stretchBytes)
		files := [workers]vfs.File{cachedFile(t, j, j.FS), cachedFile(t, j, j.FS), cachedFile(t, j, j.FS)}
		err := j.Parallel(workers, func(w int) error {
			r := rand.New(rand.NewPCG(seed, uint64(w)))
			var want [stretches][]byte
			for range 60 {
				i := r.IntN(stretches)
				off := int64(i * stretchBytes)
				err := holds(j, files[w], want[i], off)
				switch r.IntN(8) {
				case 0:
					want[i] = nil
					job.Forget(files[w], off, int64(stretchBytes))
				case 1:
					a := j.Arena("the test")
					job.Make[byte](a, r.IntN(cacheBudget/(workers+1)))
					err = errors.Join(err, a.Err())
					a.Free()
				default:
					want[i] = data[r.IntN(stretchBytes):][:r.IntN(stretchBytes+1)]
					err = errors.Join(err, j.WriteAt(files[w], want[i], off))
				}
				if err != nil {
					return err
				}
				if job.Mapped()-before > cacheBudget {
					return errors.New("more than the budget is mapped")
				}
			}
			return nil
		})
		cache.Close()
		if err != nil || job.Mapped() != before {
			t.Fatalf("seed %d: %v, and %d bytes are left", seed, err, job.Mapped()-before)
		}
	}
}

func TestACacheGivesWayToArenas(t *testing.T) {
	const size = cacheBudget * 3 / 8
	var failure error
	fsys := vfstest.FS{Hook: func(string, string) error { return failure }}
	first := jobtest.Start(t, job.Config{Memory: cacheBudget})
	cache := first.NewCache()
	defer cache.Close()
	scratch, kept := cachedFile(t, first, fsys), cachedFile(t, first, fsys)
	data, free := noise(1, size), first.Free()
	if err := errors.Join(first.WriteAt(scratch, data, 0), first.WriteAt(kept, data, 0)); err != nil {
		t.Fatal(err)
	}
	if used := first.Usage(); used.BytesWritten != 0 || used.PeakMemory != 2*size || first.Free() != free {
		t.Errorf("%+v, with %d of %d bytes free", used, first.Free(), free)
	}
	job.Forget(scratch, 0, size)

	j := jobtest.Start(t, job.Config{Memory: cacheBudget})
	if err := j.Inherit(cache); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		take, written int64
		failure       error
	}{
		{take: cacheBudget - size}, // The file moves to where the other one was.
		{take: cacheBudget, failure: syscall.ENOSPC},
		{take: cacheBudget, written: size},
	} {
		failure = step.failure
		before := j.Usage().BytesWritten
		a := j.Arena("the test")
		a.Lend(step.take)
		if written := j.Usage().BytesWritten - before; !errors.Is(a.Err(), failure) || failure == nil && written != step.written {
			t.Errorf("%+v: %v, having written %d bytes", step, a.Err(), written)
		}
		a.Free()
		failure = nil
		if err := holds(j, kept, data, 0); err != nil {
			t.Errorf("%+v: %v", step, err)
		}
	}
}
