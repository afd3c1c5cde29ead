package main

import (
	"strings"
	"testing"
	"time"

	"github.com/dmgt-go/dmgt/extmem"
)

func TestEveryCommandHasExamples(t *testing.T) {
	for _, cmd := range newRoot(newEnv(t.Context())).Commands() {
		if !strings.Contains(cmd.Example, "dmgt "+cmd.Name()) || cmd.Long == "" {
			t.Errorf("%s has no description or no example", cmd.Name())
		}
	}
}

func TestPanicIsAnErrorAndCleansUp(t *testing.T) {
	t.Setenv("GOTRACEBACK", "")
	e := newEnv(t.Context())
	cleaned := false
	e.cleanUps = append(e.cleanUps, func() error { cleaned = true; return nil })
	_, err := e.guard(func() (summary, error) { panic("broken") })
	if status, message := e.explain(err); status != exitFailed || !strings.Contains(message, "internal error: broken") || !cleaned {
		t.Errorf("got status %d and %q; cleaned up: %v", status, message, cleaned)
	}
}

func TestOneLine(t *testing.T) {
	for in, want := range map[string]string{
		`plain "é" 图 a\b`:     `plain "é" 图 a\b`,
		"a\nb\r\t\x1b[2J\x7f": `a\nb\r\t\x1b[2J\x7f`,
		"\u009b\u202e\u2028":  `\u009b\u202e\u2028`,
		"\x9b\xff":            `\x9b\xff`,
	} {
		if got := oneLine(in); got != want {
			t.Errorf("oneLine(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestDescribe(t *testing.T) {
	for want, p := range map[string]extmem.Progress{
		"count 25% 1.5M edges/s 6s left": {Phase: "count", Unit: "edges", Done: 3e6, Total: 12e6},
		"count 0% 0 edges/s ? left":      {Phase: "count", Unit: "edges", Total: 12e6},
		"rank 100% 5 vertices/s 0s left": {Phase: "rank", Unit: "vertices", Done: 10, Total: 10},
		"read 40 MiB 20 MiB/s 2s so far": {Phase: "read", Unit: "bytes", Done: 40 << 20},
		"read 50% 20 MiB/s 2s left":      {Phase: "read", Unit: "bytes", Done: 40 << 20, Total: 80 << 20},
	} {
		if got := strings.Join(strings.Fields(describe(p, 2*time.Second)), " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
