package memcap

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
)

func TestEnoughMemoryServesAnyGraph(t *testing.T) {
	// The library promises that of 12 MiB, and a compressed table takes up to 5.
	if l := (Limits{Memory: enoughMemory}).withThreads(1000); l.Budget().Memory < 16<<20 || l.Threads < 16 {
		t.Errorf("%+v leaves a budget of %d", l, l.Budget().Memory)
	}
}

func TestAdvisedMemoryWorks(t *testing.T) {
	advised := regexp.MustCompile(`^g\.xz: --memory X is too small for unpacking; use --memory (\d+)MiB or more$`)
	for _, memory := range []int64{0, 1 << 20, 20 << 20, 32 << 20, 1 << 30} {
		for _, threads := range []int{1, 16, 100000} {
			for _, lack := range []int64{1, 65 << 20, 1 << 36} {
				l := Limits{Memory: memory, given: "X"}.withThreads(threads)
				have := l.Budget().Memory
				short := &extmem.BudgetError{What: "unpacking", Have: have, Need: have + lack}
				message := l.Explain(fmt.Errorf("g.xz: %w", short), short)
				var mebibytes int64
				if m := advised.FindStringSubmatch(message); m != nil {
					fmt.Sscan(m[1], &mebibytes)
				}
				if got := (Limits{Memory: mebibytes << 20}).withThreads(threads).Budget().Memory; got < short.Need {
					t.Errorf("%+v needs %d, and %q gives %d", l, short.Need, message, got)
				}
			}
		}
	}
}
