package job

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A tooSmall is the budget in which something would fit.
type tooSmall int64

func (tooSmall) Error() string { return "too small" }

func start(t *testing.T, memory int64) *Job {
	j := Start(t.Context(), Config{
		Memory: memory, Threads: 4,
		TooSmall: func(_ string, need int64) error { return tooSmall(need) },
	})
	t.Cleanup(j.Finish)
	return j
}

func TestMeasureGivesWhatAConstructorTakes(t *testing.T) {
	construct := func(a *Arena) {
		Make[uint64](a, 100_001)
		Make[byte](a, 7)
		a.Reserve(1000)
	}
	j := start(t, 1<<20)
	a := j.Arena("testing")
	defer a.Free()
	construct(a)
	if got, want := Measure(construct), j.Usage().PeakMemory; got != want || want < 801_015 {
		t.Errorf("measured %d bytes of %d", got, want)
	}
}

func explode() { panic("boom") }

func TestACrashShowsTheStackOfTheWorker(t *testing.T) {
	if os.Getenv("DMGT_TEST_CRASH") != "" {
		j := start(t, 1<<20)
		_ = j.Parallel(1, func(int) error {
			return j.Parallel(1, func(int) error { explode(); return nil })
		})
	}
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "DMGT_TEST_CRASH=1")
	output, _ := child.CombinedOutput()
	if text := string(output); !strings.Contains(text, "job.explode") || !strings.Contains(text, "panic: boom") {
		t.Errorf("the crash printed:\n%s", text)
	}
}

func TestArenaKeepsToTheBudget(t *testing.T) {
	j := start(t, 1<<20)
	a := j.Arena("testing")
	if len(Make[uint64](a, 100<<10)) != 100<<10 || Make[byte](a, 300<<10) != nil || Make[byte](a, 1) != nil {
		t.Error("the first buffer alone should fit")
	}
	short, ok := errors.AsType[tooSmall](a.Err())
	if !ok || short < 1100<<10 {
		t.Errorf("got %v", a.Err())
	}
	a.Free()
	if Make[byte](a, 1<<20) == nil || j.Usage().PeakMemory != 1<<20 {
		t.Errorf("after Free: %v, %+v", a.Err(), j.Usage())
	}
	a.Free()
}

func TestParallelStopsAtTheFirstErrorAndPassesPanicsOn(t *testing.T) {
	j, failure := start(t, 1<<20), errors.New("failure")
	err := j.Parallel(3, func(w int) error {
		if w == 1 {
			return failure
		}
		<-j.Context().Done()
		return j.Context().Err()
	})
	if err != failure {
		t.Errorf("got %v", err)
	}
	defer func() {
		if p := recover(); p != "boom" {
			t.Errorf("recovered %v", p)
		}
	}()
	_ = start(t, 1<<20).Each(2, 10, func(int, int) error { panic("boom") })
}

func TestScannerSurvivesAShrinkingFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a mapped file cannot shrink")
	}
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte(strings.Repeat("x", 1<<20)), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := vfs.OS{}.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	a := start(t, 1<<20).Arena("testing")
	defer a.Free()
	s := NewScanner(a, f, 1<<20, 256<<10)
	err = Guard(func() error {
		view, err := s.View(300<<10, 1<<20)
		if err != nil || len(view) != 212<<10 || view[0] != 'x' {
			t.Fatalf("%d bytes, %v", len(view), err)
		}
		if err := os.Truncate(path, 0); err != nil {
			t.Fatal(err)
		}
		t.Errorf("read %d past the end", view[100<<10])
		return nil
	}, s)
	if err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}

func TestIndicesEndWithTheJob(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	j := Start(ctx, Config{})
	defer j.Finish()
	const stopAt = 1<<20 + 1
	next := 0
	for i := range j.Indices(1 << 30) {
		if i != next {
			t.Fatalf("got %d, want %d", i, next)
		}
		next++
		if next == stopAt {
			cancel()
		}
	}
	if next < stopAt || next > 2*stopAt {
		t.Errorf("cancelled after %d indices, it gave %d", stopAt, next)
	}
}
