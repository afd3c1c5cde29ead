package main

import (
	"encoding/json"
	"strconv"
)

// settings are what a suite may vary between runs of dmgt.
type settings struct {
	memory  int64
	threads int
}

func (r *rig) settings() settings { return settings{r.memory, r.threads} }

func (r *rig) dmgtCommand(s settings, scratch string, args ...string) command {
	// The cap goes in bytes, so that dmgt and bench cannot read a unit differently.
	flags := []string{"--json", "--quiet", "--memory", strconv.FormatInt(s.memory, 10),
		"--threads", strconv.Itoa(s.threads), "--tmp", scratch}
	return command{args: append(append([]string{r.dmgt}, args...), flags...)}
}

// dmgtCount is dmgt count, starting from a form.
func (r *rig) dmgtCount(from form, s settings) *contestant {
	return &contestant{
		name: "dmgt from " + from.String(), form: from, runs: r.runs, memoryCap: s.memory,
		command: func(input, dir string) (command, error) {
			if from == asPair {
				input += ".deg" // the base alone may also name a file
			}
			return r.dmgtCommand(s, dir, "count", input), nil
		},
		parse: parseDmgt,
	}
}

func parseDmgt(stdout string) (report, error) {
	var summary struct {
		Triangles *uint64
		Kernel    string
	}
	if json.Unmarshal([]byte(stdout), &summary) != nil || summary.Triangles == nil {
		return report{}, missing("count", stdout)
	}
	return report{triangles: *summary.Triangles, kernel: summary.Kernel}, nil
}
