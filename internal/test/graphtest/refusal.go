package graphtest

import (
	"context"
	"errors"
	"testing"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs/vfstest"
)

// WithinOrNamed demands that a call works within a budget, or is refused before
// its first phase and then works within the budget that the refusal named. It
// reports whether the call was refused.
func WithinOrNamed(t testing.TB, b extmem.Budget, call func(extmem.Budget, func(extmem.Progress)) error) bool {
	t.Helper()
	phase := ""
	err := call(b, func(p extmem.Progress) { phase = p.Phase })
	short, refused := errors.AsType[*extmem.BudgetError](err)
	if refused {
		if phase != "" {
			t.Errorf("refused only in the phase %s: %v", phase, err)
		}
		b.Memory = short.Need
		err = call(b, nil)
	}
	if err != nil {
		t.Fatalf("with %+v: %v", b, err)
	}
	return refused
}

// EachFault makes a call's file operations fail one at a time, more sparsely as
// they get many. The call checks its own answer, if it gives one.
func EachFault(t testing.TB, call func(context.Context) error) {
	t.Helper()
	for n := int64(1); ; n += 1 + n/8 {
		fsys, tripped := vfstest.Nth(n, func() error { return errors.New("injected fault") })
		err := call(settings.WithFS(t.Context(), fsys))
		if !tripped() {
			if err != nil {
				t.Fatal(err)
			}
			return
		}
	}
}
