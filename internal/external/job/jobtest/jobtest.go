// Package jobtest starts jobs for the tests of the packages below extmem.
package jobtest

import (
	"cmp"
	"fmt"
	"testing"

	"github.com/dmgt-go/dmgt/internal/external/job"
)

// Start returns a job that ends with the test. It fills in what c leaves out.
func Start(t testing.TB, c job.Config) *job.Job {
	c.Memory = cmp.Or(c.Memory, 1<<30)
	c.Threads = cmp.Or(c.Threads, 2)
	if len(c.TempDirs) == 0 {
		c.TempDirs = []string{t.TempDir()}
	}
	c.TooSmall = func(what string, need int64) error { return fmt.Errorf("%s needs %d bytes", what, need) }
	j := job.Start(t.Context(), c)
	t.Cleanup(j.Finish)
	return j
}
