package memcap

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// imageStep is how much of the executable becomes resident with one fault.
const imageStep = 16 << 10

// confineImage keeps the parts of the executable that a run does not use, which
// for most commands is NATS, out of the resident memory. With each page that is
// touched Linux maps up to 2 MiB around it, but never beyond the page's mapping.
// So the mappings are cut in steps, by a flag that has no effect on them, and what
// is resident so far is dropped.
func confineImage() {
	mappings, _ := os.ReadFile("/proc/self/smaps")
	var start, end uintptr
	for line := range strings.Lines(string(mappings)) {
		if strings.Contains(line, "p ") && strings.Contains(line, "-") {
			var access string
			if _, err := fmt.Sscanf(line, "%x-%x %s", &start, &end, &access); err != nil || strings.Contains(access, "w") || !strings.Contains(line, " /") {
				start, end = 0, 0
			}
		}
		// Pages that the loader or a debugger has changed cannot be read again.
		size, isAnonymous := strings.CutPrefix(line, "Anonymous:")
		if !isAnonymous || strings.TrimSpace(size) != "0 kB" || start == end {
			continue
		}
		for at := (start + imageStep - 1) &^ (imageStep - 1); at+imageStep <= end; at += 2 * imageStep {
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, at, imageStep, unix.MADV_DONTDUMP)
		}
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_DONTNEED)
		start, end = 0, 0
	}
}
