package master

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/dmgt-go/dmgt/dmgt/internal/replica"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
)

// Each file operation of a log fails in turn. A reader then finds just the appends that
// succeeded, and the one that did not is told the cause and the place.
func TestLogShowsOnlyWholeAppends(t *testing.T) {
	for n := int64(1); ; n++ {
		fsys, tripped := vfstest.Nth(n, func() error { return syscall.ENOSPC })
		j, err := call.Start(settings.WithFS(t.Context(), fsys), extmem.Budget{}, nil, "")
		if err != nil {
			t.Fatal(err)
		}
		dir := filepath.Join(t.TempDir(), "job")
		log := &jobLog{spools: &spools{job: j}}
		var want []byte
		err = log.spools.open(dir)
		for i := 0; i < 3 && err == nil; i++ {
			chunks := [][]byte{fmt.Appendf(nil, "header %d", i), []byte("some changes ...")}
			if err = log.append(chunks); err == nil {
				want = append(want, slices.Concat(chunks...)...)
			}
		}
		got, readErr := log.read(replica.Request{Bytes: 128}, make([]byte, 128))
		log.close()
		j.Finish()
		if readErr == nil && !bytes.Equal(got, want) {
			t.Errorf("fault %d: the log holds %q, want %q", n, got, want)
		}
		err = cmp.Or(err, readErr)
		if !tripped() {
			if err != nil || n < 9 {
				t.Errorf("%d operations gave %v", n, err)
			}
			return
		}
		if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), dir) {
			t.Errorf("fault %d gave %v", n, err)
		}
	}
}
