package input

import (
	"fmt"
	"path"
	"strings"

	"github.com/dmgt-go/dmgt/internal/external/job"
	"github.com/dmgt-go/dmgt/internal/read/input/members"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// memberBytes is about what the heap holds for a member, besides its name.
const memberBytes = 400

// An archive is the files in a Content.
type archive struct {
	content *Content
	arena   *job.Arena // for the list
	files   []members.File
	// open returns the input for a file, or nil if it has been read in passing.
	open func(i int) (*Input, error)
}

func newArchive(c *Content) *archive {
	return &archive{content: c, arena: c.job.Arena("the list of files in " + c.Name)}
}

// memberPath returns a member's name in one spelling. It is only ever shown and compared.
func memberPath(name string) string {
	return path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))[1:]
}

// member returns the input for a file, without its data.
func (a *archive) member(f members.File) *Input {
	c := a.content
	return &Input{Name: c.Name + "/" + vfs.Shown(f.Path), Size: f.Size, path: f.Path, depth: c.input.depth + 1, beside: a.find}
}

func (a *archive) find(path string) *Input {
	for i, f := range a.files {
		if f.Path == path && a.open != nil {
			in, _ := a.open(i)
			return in
		}
	}
	return nil
}

// choose returns the files that are the graph.
func (a *archive) choose() ([]int, error) {
	c := a.content
	choice, err := members.Choose(a.files, members.Archive)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.Name, err)
	}
	if choice.Note != "" {
		c.notef("%s", choice.Note)
	}
	return choice.Read, nil
}

func (a *archive) read(chosen []int, read func(*Content) error) error {
	for _, i := range chosen {
		in, err := a.open(i)
		if err == nil && in != nil {
			err = a.content.opener.Each(in, read)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
