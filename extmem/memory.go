package extmem

import "github.com/dmgt-go/dmgt/internal/sys/host"

// DefaultMemory returns half of the memory that is free on the host or in the
// container, whichever has less.
func DefaultMemory() int64 { return max(host.FreeMemory()/2, MinMemory) }
