package dmgt

import (
	"context"
	"errors"
	"strings"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
	"github.com/dmgt-go/dmgt/mgt"
)

// failInTurn runs work on a master and a client, again and again. Each time another
// operation on the files of the master's state fails. Work must then give the right answer,
// or an error that names the cause and the place, after which the same call must succeed.
func failInTurn(t *testing.T, work func(ctx context.Context) (right bool, err error)) {
	try := func(fsys vfs.FS, state string) (bool, error) {
		ctx, stop := context.WithCancel(settings.WithFS(t.Context(), fsys))
		defer stop()
		m, err := NewMaster(ctx, MasterOptions{Listen: "127.0.0.1:0", CoordinateOnly: true, StateDir: state})
		if err != nil {
			return false, err
		}
		defer m.Close()
		stopped := make(chan error)
		opts := ClientOptions{Budget: extmem.Budget{Memory: budget.Memory, Threads: 1}, Dirs: []string{t.TempDir()}}
		go func() { stopped <- RunClient(ctx, m.URL(), opts) }()
		right, err := work(m.Distribute(ctx))
		stop()
		return right, errors.Join(err, <-stopped)
	}
	failures := 0
	for n := int64(1); ; n++ {
		state := t.TempDir()
		nth, tripped := vfstest.Nth(n, func() error { return syscall.EIO })
		fsys := vfstest.FS{Hook: func(op, path string) error {
			if !strings.HasPrefix(path, state) {
				return nil
			}
			return nth.Hook(op, path)
		}}
		right, err := try(fsys, state)
		if err != nil {
			failures++
			if !errors.Is(err, syscall.EIO) || !strings.Contains(err.Error(), state) || strings.Contains(err.Error(), "\n") {
				t.Errorf("fault %d: the error is not one line with the cause and the place: %v", n, err)
			}
			right, err = try(vfs.OS{}, state)
		}
		if !right || err != nil {
			t.Errorf("fault %d ended in a wrong answer or an error: %v", n, err)
		}
		if !tripped() {
			break
		}
	}
	if failures < 5 {
		t.Errorf("only %d operations could be made to fail", failures)
	}
}

func TestAListingSurvivesEachFaultOfTheState(t *testing.T) {
	t.Parallel()
	g, want := groups(300, 3)
	s := load(t, g, "")
	failInTurn(t, func(ctx context.Context) (bool, error) {
		listed := uint64(0)
		result, err := mgt.List(ctx, s, mgt.Options{Budget: budget}, func(b *mgt.Batch) error {
			listed += uint64(len(b.Triangles))
			return nil
		})
		return listed == want && result.Triangles == want, err
	})
}
