package reading

import (
	"fmt"
	"sync"

	"github.com/dmgt-go/dmgt/internal/read/input"
)

// maxNotes keeps a directory of many part files from flooding the user.
const maxNotes = 32

type notes struct {
	mu   sync.Mutex
	said map[string]bool
}

// Notef tells the user what was assumed about c, and should name the flag that
// changes it. The same note about a later input is left out. It is safe for
// concurrent use.
func (r *Reading) Notef(c *input.Content, format string, args ...any) {
	n, text := &r.notes, fmt.Sprintf(format, args...)
	n.mu.Lock()
	defer n.mu.Unlock()
	if r.Note == nil || n.said[text] || len(n.said) == maxNotes {
		return
	}
	if n.said == nil {
		n.said = map[string]bool{}
	}
	n.said[text] = true
	r.Note(c.Name + ": " + text)
}
