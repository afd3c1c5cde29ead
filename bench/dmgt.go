package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"
)

const kernelVar = "DMGT_KERNEL"

// settings are what a suite may vary between runs of dmgt.
type settings struct {
	program string
	memory  int64
	threads int
	kernel  string // empty for dmgt's own choice
}

func (r *rig) settings() settings {
	return settings{program: r.dmgt, memory: r.memory, threads: r.threads}
}

// describe names the ways in which s differs from the flags.
func (r *rig) describe(s settings) (text string) {
	if s.program != r.dmgt {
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

func (s settings) command(scratch string, args ...string) command {
	// The cap goes in bytes, so that dmgt and bench cannot read a unit differently.
	flags := []string{"--json", "--quiet", "--memory", strconv.FormatInt(s.memory, 10),
		"--threads", strconv.Itoa(s.threads), "--tmp", scratch}
	c := command{args: append(append([]string{s.program}, args...), flags...)}
	if s.kernel != "" {
		c.env = []string{kernelVar + "=" + s.kernel}
	}
	return c
}

// dmgtCount is dmgt count, starting from a form.
func (r *rig) dmgtCount(from form, s settings) *contestant {
	return r.enter(&contestant{
		name: "dmgt from " + from.String() + r.describe(s), form: from, runs: r.runs, memoryCap: s.memory,
		command: func(input, dir string) (command, error) {
			if from == asPair {
				input += ".deg" // the base alone may also name a file
			}
			return s.command(dir, "count", input), nil
		},
		parse: func(stdout string) (report, error) {
			said, err := parseDmgt(stdout)
			if err == nil && s.kernel != "" && said.kernel != s.kernel {
				err = fmt.Errorf("it used the kernel %q", said.kernel)
			}
			return said, err
		},
	})
}

// dmgtList is dmgt list from a store, with the null device as standard output.
func (r *rig) dmgtList(s settings) *contestant {
	return r.enter(&contestant{
		name: "dmgt list" + r.describe(s), form: asStore, runs: r.runs, memoryCap: s.memory, uncounted: true,
		command: func(input, dir string) (command, error) {
			c := s.command(dir, "list", input)
			c.args = slices.DeleteFunc(c.args, func(arg string) bool { return arg == "--json" })
			c.discard = true
			return c, nil
		},
		parse: func(string) (report, error) { return report{}, nil },
	})
}

// dmgtListToFile names the null device with -o, which leaves standard output
// for the count.
func (r *rig) dmgtListToFile(s settings) *contestant {
	return r.enter(&contestant{
		name: "dmgt list -o" + r.describe(s), form: asStore, runs: r.runs, memoryCap: s.memory,
		command: func(input, dir string) (command, error) { return s.command(dir, "list", input, "-o", os.DevNull), nil },
		parse:   parseDmgt,
	})
}

// A summary is the JSON of dmgt, or of a child of bench that calls the library.
type summary struct {
	Triangles   *uint64            `json:"triangles"`
	Kernel      string             `json:"kernel"`
	Method      string             `json:"method"`
	Edges       int64              `json:"edges"`
	Windows     int                `json:"windows"`
	Threads     int                `json:"threads"`
	Cap         int64              `json:"memory_cap_bytes"`
	Budget      int64              `json:"budget_bytes"`
	PeakScratch int64              `json:"peak_scratch_bytes"`
	Read        int64              `json:"bytes_read"`
	Written     int64              `json:"bytes_written"`
	Seconds     map[string]float64 `json:"seconds"` // by phase, and "total"

	// Only from a child.
	Phases        []string `json:"phase_order"`
	IDSum         int64    `json:"id_sum"`
	DeviceRead    int64    `json:"device_bytes_read"`
	DeviceWritten int64    `json:"device_bytes_written"`
	PeakCached    int64    `json:"peak_cached_bytes"`
}

func parseDmgt(stdout string) (report, error) {
	s := new(summary)
	if json.Unmarshal([]byte(stdout), s) != nil || s.Triangles == nil {
		return report{}, missing("count", stdout)
	}
	return report{triangles: *s.Triangles, kernel: s.Kernel, summary: s}, nil
}

// askDmgt has dmgt count one triangle, to learn its kernel and what it leaves
// of the cap to the library.
func (r *rig) askDmgt(ctx context.Context) (*summary, error) {
	path := r.work.Path("triangle.el")
	if err := os.WriteFile(path, []byte("0 1\n1 2\n0 2\n"), 0o600); err != nil {
		return nil, err
	}
	s, err := r.measure(ctx, r.dmgtCount(asText, r.settings()), path)
	if err != nil {
		return nil, err
	}
	if s.summary.Budget <= 0 {
		return nil, fmt.Errorf("%s reports no budget_bytes", r.dmgt)
	}
	return s.summary, nil
}
