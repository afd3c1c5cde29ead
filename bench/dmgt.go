package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

const (
	kernelVar = "DMGT_KERNEL"
	// leastMemory is the smallest cap in which dmgt promises to work.
	leastMemory = 32 << 20
)

// A setup is what a suite may vary between runs of dmgt.
type setup struct {
	program string
	memory  int64
	threads int
	kernel  string // empty for dmgt's own choice
}

func (r *rig) settings() setup {
	return setup{program: r.dmgt, memory: r.memory, threads: r.threads}
}

func (s setup) within(memory int64) setup {
	s.memory = memory
	return s
}

// quarter is the cap that a quarter of some memory makes.
func quarter(memory int64) int64 { return max(memory/4, leastMemory) }

// describe names the ways in which s differs from the flags.
func (r *rig) describe(s setup) (text string) {
	switch s.program {
	case r.dmgt:
	case r.release:
		text += ", the release"
	default:
		text += ", portable build"
	}
	if s.kernel != "" {
		text += ", " + s.kernel
	}
	if s.memory != r.memory {
		text += ", " + capLabel(s.memory)
	}
	if s.threads != r.threads {
		text += ", " + plural(s.threads, "thread")
	}
	return text
}

// capLabel is short for a round size, and tells any two sizes apart.
func capLabel(bytes int64) string {
	for _, unit := range []struct {
		size int64
		name string
	}{{1 << 30, "GiB"}, {1 << 20, "MiB"}, {1e9, "GB"}, {1e6, "MB"}} {
		if bytes%unit.size == 0 {
			return fmt.Sprintf("%d %s", bytes/unit.size, unit.name)
		}
	}
	return humanize.Comma(bytes) + " B"
}

func (s setup) command(scratch string, args ...string) command {
	// The cap goes in bytes, so that dmgt and bench cannot read a unit differently.
	flags := []string{"--json", "--quiet", "--memory", strconv.FormatInt(s.memory, 10),
		"--threads", strconv.Itoa(s.threads), "--tmp", scratch}
	c := command{args: append(append([]string{s.program}, args...), flags...), memoryCap: s.memory}
	if s.kernel != "" {
		c.env = []string{kernelVar + "=" + s.kernel}
	}
	return c
}

// dmgtRun is a command of dmgt on a form. The JSON keys are its answers.
func (r *rig) dmgtRun(words string, from form, s setup, keys ...string) *contestant {
	return r.ours("dmgt "+words+" from "+from.String()+r.describe(s), from, parseJSON(keys...), func(_ context.Context, h heat) (command, error) {
		return s.command(h.dir, append(strings.Fields(words), h.input)...), nil
	})
}

// dmgtCount is dmgt count, starting from a form.
func (r *rig) dmgtCount(from form, s setup) *contestant {
	parse := func(stdout string) (report, error) {
		said, err := parseCount(stdout)
		if err == nil && s.kernel != "" && said.summary.Kernel != s.kernel {
			err = fmt.Errorf("it used the kernel %q", said.summary.Kernel)
		}
		return said, err
	}
	return r.ours("dmgt from "+from.String()+r.describe(s), from, parse, func(_ context.Context, h heat) (command, error) {
		if from == asPair {
			h.input += ".deg" // the base alone may also name a file
		}
		if from == asPairs32 {
			return s.command(h.dir, "count", h.input, "--format", "pairs32"), nil
		}
		return s.command(h.dir, "count", h.input), nil
	})
}

// dmgtList is dmgt list from a store, with the null device as standard output.
func (r *rig) dmgtList(s setup) *contestant {
	return r.ours("dmgt list"+r.describe(s), asStore, scrape(nil, ""), func(_ context.Context, h heat) (command, error) {
		c := s.command(h.dir, "list", h.input)
		c.args = slices.DeleteFunc(c.args, func(arg string) bool { return arg == "--json" })
		c.discard = true
		return c, nil
	})
}

// dmgtListToFile names the null device with -o, which leaves standard output
// for the count.
func (r *rig) dmgtListToFile(s setup) *contestant {
	return r.ours("dmgt list -o"+r.describe(s), asStore, parseCount, func(_ context.Context, h heat) (command, error) {
		return s.command(h.dir, "list", h.input, "-o", os.DevNull), nil
	})
}

// arrange runs dmgt untimed, to make what a contestant needs.
func (r *rig) arrange(ctx context.Context, graph string, args ...string) error {
	done, err := execute(ctx, r.settings().command(r.work.Path(""), args...))
	r.checkCap(fmt.Sprintf("dmgt %s on %s", args[0], graph), done.peak, done.memoryCap)
	return err
}

// askDmgt has dmgt count one triangle, to learn its kernel and what it leaves
// of the cap to the library.
func (r *rig) askDmgt(ctx context.Context) (*summary, error) {
	path := r.work.Path("triangle.el")
	if err := os.WriteFile(path, []byte("0 1\n1 2\n0 2\n"), 0o600); err != nil {
		return nil, err
	}
	s, err := r.measure(ctx, r.dmgtCount(asText, r.settings()), heat{input: path})
	if err != nil {
		return nil, err
	}
	if s.summary.Budget <= 0 {
		return nil, fmt.Errorf("%s reports no budget_bytes", r.dmgt)
	}
	return s.summary, nil
}
