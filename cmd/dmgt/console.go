package main

import (
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/term"
)

// A console is standard error: notes, errors and the progress bar.
type console struct {
	out   *os.File
	quiet bool

	mu  sync.Mutex
	bar *progressBar // nil unless progress is shown
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func (c *console) start(quiet bool) {
	c.quiet = quiet
	if !quiet && os.Getenv("TERM") != "dumb" && isTerminal(c.out) {
		c.bar = &progressBar{out: c.out}
	}
}

// hideProgress takes the bar off the terminal for good. No call of the library
// may be running.
func (c *console) hideProgress() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar != nil {
		c.bar.close()
		c.bar = nil
	}
}

// note tells of something that is no error, unless the user wants quiet.
func (c *console) note(message string) {
	if !c.quiet {
		c.say("note: " + message)
	}
}

// say prints one line. There is nowhere to report a failure to do so.
func (c *console) say(message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	line := "dmgt: " + oneLine(message) + "\n"
	if c.bar == nil || !c.bar.printAbove(line) {
		_, _ = io.WriteString(c.out, line)
	}
}

// oneLine spells out, as Go escapes, whatever in a message could break the line
// or command a terminal. Messages hold file names and ids from anywhere.
func oneLine(message string) string {
	var line strings.Builder
	for len(message) > 0 {
		r, n := utf8.DecodeRuneInString(message)
		char := message[:n]
		if !strconv.IsGraphic(r) || r == utf8.RuneError && n == 1 {
			quoted := strconv.Quote(char)
			char = quoted[1 : len(quoted)-1]
		}
		line.WriteString(char)
		message = message[n:]
	}
	return line.String()
}
