package report

import (
	"fmt"
	"html"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A markup is HTML. Text becomes markup only by passing through format.
//
// It stands in for html/template, which looks methods up by name and so makes the
// linker keep all exported methods of the program. That is 3.5 MiB more of an
// executable whose pages count against every command's memory cap.
type markup string

// format is Sprintf that escapes its string arguments. They may stand in an element's
// text or in a quoted attribute that is no URL.
func format(pattern markup, args ...any) markup {
	safe := make([]any, len(args))
	for i, arg := range args {
		switch arg := arg.(type) {
		case markup, int, float64:
			safe[i] = arg
		case []markup:
			var joined strings.Builder
			for _, m := range arg {
				joined.WriteString(string(m) + "\n")
			}
			safe[i] = joined.String()
		default:
			safe[i] = html.EscapeString(fmt.Sprint(arg))
		}
	}
	return markup(fmt.Sprintf(string(pattern), safe...))
}

// A long name is shown by this many bytes of each end, since ids such as URLs tend
// to differ at the last.
const nameEnd = 40

// readable returns a user's id or file name, shortened, and quoted with escapes if
// it has bytes that would be invisible, invalid or reorder the text around them.
func readable(name string) string {
	if len(name) <= 3*nameEnd {
		return vfs.Shown(name)
	}
	boundary := func(at int) int {
		for back := range utf8.UTFMax {
			if utf8.RuneStart(name[at-back]) {
				return at - back
			}
		}
		return at
	}
	ends := name[:boundary(nameEnd)] + "…" + name[boundary(len(name)-nameEnd):]
	return fmt.Sprintf("%s (%s bytes)", vfs.Shown(ends), humanize.Comma(int64(len(name))))
}
