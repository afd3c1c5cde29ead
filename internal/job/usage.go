package job

import (
	"slices"

	"github.com/dmgt-go/dmgt/extmem"
)

// AddUsage adds a step to a call that runs several jobs, one after another.
func AddUsage(sum *extmem.Usage, step extmem.Usage) {
	sum.PeakMemory = max(sum.PeakMemory, step.PeakMemory)
	sum.PeakScratch = max(sum.PeakScratch, step.PeakScratch)
	sum.BytesRead += step.BytesRead
	sum.BytesWritten += step.BytesWritten
	for _, p := range step.Phases {
		if i := slices.IndexFunc(sum.Phases, func(old extmem.Phase) bool { return old.Name == p.Name }); i >= 0 {
			sum.Phases[i].Time += p.Time
		} else {
			sum.Phases = append(sum.Phases, p)
		}
	}
}
