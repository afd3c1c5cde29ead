package main

import (
	"testing"
	"time"
)

func TestReplay(t *testing.T) {
	// The slow core ends its first task at 9, while the other does three by 8 and then the last.
	if got := replay([]time.Duration{4, 2, 2, 1, 3}, 2, 1, 1); got != 12 {
		t.Errorf("the last task ends at %d, want 12", got)
	}
}
