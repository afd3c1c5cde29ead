package main

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/sys/host"
)

// A summary is the result of a command, apart from its table.
type summary struct {
	text   string  // printed without --json
	fields []field // printed with it
}

// A field is one named figure.
type field struct {
	name  string
	value any
}

// figures returns a summary whose text is its fields, one a line.
func figures(fields ...field) summary {
	width := 0
	for _, f := range fields {
		width = max(width, len(f.name))
	}
	var text strings.Builder
	for _, f := range fields {
		fmt.Fprintf(&text, "%-*s  %v\n", width, f.name, f.value)
	}
	return summary{text: text.String(), fields: fields}
}

func (e *env) print(s summary) error {
	if !e.flags.json {
		_, err := io.WriteString(e.stdout, s.text)
		return err
	}
	// A map would lose the order, which puts the answer first.
	var members []string
	resources := slices.DeleteFunc(e.resources(), func(r field) bool {
		return slices.ContainsFunc(s.fields, func(f field) bool { return f.name == r.name })
	})
	for _, f := range slices.Concat(s.fields, e.cluster.fields(), resources) {
		value, err := json.Marshal(f.value)
		if err != nil {
			return err
		}
		members = append(members, fmt.Sprintf("%q:%s", f.name, value))
	}
	_, err := io.WriteString(e.stdout, "{"+strings.Join(members, ",")+"}\n")
	return err
}

// resources returns the fields that end every JSON object, unless the summary
// has its own of the same name.
func (e *env) resources() []field {
	t := &e.usage
	phases := map[string]float64{"total": seconds(time.Since(t.started))}
	for name, d := range t.phases {
		phases[name] = seconds(d)
	}
	return []field{
		{"threads", e.limits.Threads},
		{"memory_cap_bytes", e.limits.Memory},
		{"budget_bytes", e.limits.Budget().Memory},
		{"peak_memory_bytes", host.PeakMemory()},
		{"peak_scratch_bytes", t.peakScratch},
		{"bytes_read", t.read},
		{"bytes_written", t.written},
		{"seconds", phases},
	}
}

func seconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }

// A tally adds up what a run's calls of the library have used.
type tally struct {
	started       time.Time
	read, written int64
	heldScratch   int64 // by a temporary store, between calls
	peakScratch   int64
	phases        map[string]time.Duration
}

func (t *tally) add(u extmem.Usage) {
	t.read += u.BytesRead
	t.written += u.BytesWritten
	t.peakScratch = max(t.peakScratch, t.heldScratch+u.PeakScratch)
	if t.phases == nil {
		t.phases = map[string]time.Duration{}
	}
	for _, p := range u.Phases {
		t.phases[p.Name] += p.Time
	}
}
