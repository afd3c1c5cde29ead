package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// answers are a run's exact results, by question. A question is named after
// its key in dmgt's JSON.
type answers map[string]uint64

// about narrows the questions to a subject, such as one vertex.
func (a answers) about(subject string) answers {
	if subject == "" {
		return a
	}
	narrowed := answers{}
	for question, n := range a {
		narrowed[question+" "+subject] = n
	}
	return narrowed
}

// agree checks every answer against the first one to the same question, which
// must be in 64 bits. The error lists all of them, to show the odd one out.
func agree(field []*contestant, res results) error {
	first, given := answers{}, map[string][]string{}
	var disputed []string
	for _, c := range field {
		for _, s := range res[c] {
			for question, n := range s.answers {
				if _, asked := first[question]; !asked {
					first[question] = n
				}
				want, text := first[question], fmt.Sprintf("%s %d", c.name, n)
				if c.wraps32 {
					want, text = want%(1<<32), text+" (modulo 2^32)"
				}
				given[question] = append(given[question], text)
				if n != want {
					disputed = append(disputed, question)
				}
			}
		}
	}
	if len(disputed) == 0 {
		return nil
	}
	question := slices.Min(disputed)
	return fmt.Errorf("the runs disagree on %s: %s", question, strings.Join(slices.Compact(given[question]), "; "))
}

// A summary is the JSON of dmgt, of a child of bench that calls the library, or
// of a script.
type summary struct {
	Triangles   uint64             `json:"triangles"`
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

	// Only from some commands.
	Low         float64 `json:"low"`
	High        float64 `json:"high"`
	Wanted      int64   `json:"wanted_memory_bytes"`
	Communities int64   `json:"communities"`
	Modularity  float64 `json:"modularity"`
	Codelength  float64 `json:"codelength"`
	Iterations  int     `json:"iterations"`
	Clients     []struct {
		Received int64 `json:"bytes_received"`
		Held     int64 `json:"bytes_held"`
	} `json:"clients"`

	// Only from a child.
	Phases        []string `json:"phase_order"`
	IDSum         int64    `json:"id_sum"`
	DeviceRead    int64    `json:"device_bytes_read"`
	DeviceWritten int64    `json:"device_bytes_written"`
	PeakCached    int64    `json:"peak_cached_bytes"`
}

var parseCount = parseJSON("triangles")

// parseJSON reads a summary, whose answers are under the keys.
func parseJSON(keys ...string) parser {
	return func(stdout string) (report, error) {
		said := report{answers: answers{}, summary: new(summary)}
		var fields map[string]json.RawMessage
		if json.Unmarshal([]byte(stdout), said.summary) != nil || json.Unmarshal([]byte(stdout), &fields) != nil {
			return report{}, missing("summary", stdout)
		}
		for _, key := range keys {
			n, err := strconv.ParseUint(string(fields[key]), 10, 64)
			if err != nil {
				return report{}, missing(key, stdout)
			}
			said.answers[key] = n
		}
		return said, nil
	}
}

// patterns capture the answer to each question in a peer's output.
type patterns map[string]string

// scrape reads a peer's output. The timer, unless empty, captures its own seconds.
func scrape(p patterns, timer string) parser {
	return func(stdout string) (_ report, err error) {
		said := report{answers: answers{}}
		for _, question := range slices.Sorted(maps.Keys(p)) {
			if said.answers[question], err = strconv.ParseUint(capture(p[question], stdout), 10, 64); err != nil {
				return report{}, missing(question, stdout)
			}
		}
		if timer != "" {
			if said.timer, err = strconv.ParseFloat(capture(timer, stdout), 64); err != nil {
				return report{}, missing("time", stdout)
			}
		}
		return said, nil
	}
}

func capture(pattern, text string) string {
	if match := regexp.MustCompile(pattern).FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

func missing(what, stdout string) error {
	return fmt.Errorf("no %s in its output, which ends %.200q", what, lastLines(stdout, 1))
}
