package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/dmgt-go/dmgt/extmem"
)

const (
	// echoWidth keeps room for the ^C that a terminal echoes, so that the line
	// never wraps.
	echoWidth = 3
	// The bar proper is left out if it would be narrower than minBarWidth.
	minBarWidth, maxBarWidth = 10, 40
)

// A progressBar is one line on a terminal that shows each phase in turn. It
// starts drawing at the first update.
type progressBar struct {
	out *os.File

	mu      sync.Mutex
	screen  *mpb.Progress
	bar     *mpb.Bar
	now     extmem.Progress
	started time.Time // when the phase did
}

func (p *progressBar) update(now extmem.Progress) {
	p.mu.Lock()
	if now.Phase != p.now.Phase || now.Total != p.now.Total || now.Done < p.now.Done {
		p.started = time.Now()
	}
	p.now = now
	first := p.screen == nil
	if first {
		p.screen = mpb.New(p.screenOptions()...)
	}
	p.mu.Unlock()
	if first {
		p.bar, _ = p.screen.Add(0, p.filler(), mpb.BarFillerTrim()) // fails only if the terminal is gone
	}
}

func (p *progressBar) screenOptions() []mpb.ContainerOption {
	if width, height, err := term.GetSize(int(p.out.Fd())); err == nil && width > 0 && height > 0 {
		return []mpb.ContainerOption{mpb.WithOutput(p.out)}
	}
	// On a terminal that states no size mpb draws nothing, unless it cannot ask.
	return []mpb.ContainerOption{mpb.WithOutput(struct{ io.Writer }{p.out}), mpb.ForceTTY(), mpb.WithAutoRefresh()}
}

// filler draws the whole line. It cuts the text itself, because mpb would end
// it with an ellipsis, and build a 2 MiB table to learn that character's width.
func (p *progressBar) filler() mpb.BarFillerFunc {
	bar := mpb.BarStyle().Build()
	return func(w io.Writer, stat decor.Statistics) error {
		p.mu.Lock()
		now, elapsed := p.now, time.Since(p.started)
		p.mu.Unlock()
		if stat.Aborted {
			return nil
		}
		width := max(0, stat.AvailableWidth-echoWidth)
		text := describe(now, elapsed)
		if _, err := io.WriteString(w, text[:min(len(text), width)]); err != nil {
			return err
		}
		if now.Total == 0 || width-len(text) < minBarWidth {
			return nil
		}
		return bar.Fill(w, decor.Statistics{
			AvailableWidth: min(width-len(text), maxBarWidth), Total: now.Total, Current: now.Done,
		})
	}
}

// describe returns the phase, how far it is, its rate and the time left, in
// ASCII and padded so that the bar after it keeps its place.
func describe(p extmem.Progress, elapsed time.Duration) string {
	amount := func(n float64) string {
		if p.Unit == "bytes" {
			return humanize.IBytes(uint64(n))
		}
		if n < 1000 {
			return fmt.Sprintf("%.0f %s", n, p.Unit)
		}
		value, prefix := humanize.ComputeSI(n)
		return strings.TrimSpace(fmt.Sprintf("%.1f%s %s", value, prefix, p.Unit))
	}
	rate := float64(p.Done) / max(elapsed, time.Millisecond).Seconds()
	if p.Total == 0 {
		return fmt.Sprintf("%-9s %s  %s/s  %s so far", p.Phase, amount(float64(p.Done)), amount(rate), elapsed.Round(time.Second))
	}
	left := "?"
	if seconds := float64(p.Total-p.Done) / rate; seconds < 1e9 { // false too when the rate is 0
		left = time.Duration(seconds * float64(time.Second)).Round(time.Second).String()
	}
	percent := int(100 * float64(p.Done) / float64(p.Total))
	return fmt.Sprintf("%-9s %3d%% %15s/s %8s left ", p.Phase, percent, amount(rate), left)
}

// printAbove prints a line over the bar, and reports whether there is a bar.
func (p *progressBar) printAbove(line string) bool {
	p.mu.Lock()
	screen := p.screen
	p.mu.Unlock()
	if screen == nil {
		return false
	}
	_, err := io.WriteString(screen, line)
	return err == nil
}

// close erases the bar.
func (p *progressBar) close() {
	if p.bar == nil {
		return
	}
	p.bar.Abort(true)
	p.screen.Wait()
	// After an echoed ^C the erasing starts two columns in.
	_, _ = io.WriteString(p.out, "\r  \r")
}
