package job

import "github.com/dmgt-go/dmgt/extmem"

// Require returns nil if n bytes are free, and otherwise an error that names a
// budget in which they would be.
func (j *Job) Require(n int64, what string) error {
	if n <= j.Free() {
		return nil
	}
	n += j.memory.level.Load()
	return &extmem.BudgetError{What: what, Have: j.Memory, Need: n + n/31 + pageBytes}
}
