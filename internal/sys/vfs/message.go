package vfs

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Error puts the user's name for a file in front of the cause of err.
func Error(name string, err error) error { return fmt.Errorf("%s: %w", Shown(name), Cause(err)) }

// Shown quotes a name that could break a line or command a terminal.
func Shown(name string) string {
	if name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		return strconv.Quote(name)
	}
	return name
}
