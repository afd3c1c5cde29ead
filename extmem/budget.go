package extmem

import (
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
)

// MinMemory is the smallest Budget.Memory that any call accepts. It serves
// small graphs; 12 MiB serves any graph.
const MinMemory = 256 << 10

// A Budget is the resources of one call. Calls that run at the same time each
// get the whole of their own budget. The zero value is ready to use.
type Budget struct {
	// Memory caps the call's buffers and mapped pages, in bytes. The Go runtime
	// and the caller's own data come on top. Zero means [DefaultMemory].
	Memory int64

	// Threads is the most cores to use. A call uses fewer when Memory cannot
	// keep them all busy. Zero means GOMAXPROCS.
	Threads int

	// TempDirs are existing directories for scratch files, which are striped
	// over all of them. Empty means the directory of the call's output if it
	// has one, and otherwise a temporary directory that is backed by a disk.
	TempDirs []string
}

// ErrBudget matches every [BudgetError].
var ErrBudget = errors.New("the memory budget is too small")

// A BudgetError reports a Budget.Memory that cannot work.
type BudgetError struct {
	What string // what did not fit
	Have int64  // the budget given
	Need int64  // a budget in which it fits
}

func (e *BudgetError) Error() string {
	return fmt.Sprintf("a memory budget of %s is too small for %s; %s would do",
		humanize.IBytes(uint64(max(e.Have, 0))), e.What, humanize.IBytes(uint64(e.Need)))
}

// Is reports whether target is [ErrBudget].
func (e *BudgetError) Is(target error) bool { return target == ErrBudget }

// ErrNoSpace reports that a disk is clearly too small for a call, which has
// therefore not started.
var ErrNoSpace = errors.New("not enough disk space")
