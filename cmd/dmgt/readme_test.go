//go:build unix

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const repository = "../.."

// fencedBlocks returns a page's fenced blocks of a language.
func fencedBlocks(page, language string) (blocks []string) {
	text := string(must(os.ReadFile(filepath.Join(repository, page))))
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(text, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// The lines that run dmgt do so in order, in one directory. A comment "# prints X"
// gives the output. The lines that test and install are run by .ci/run.
func TestReadmeCommands(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("needs bash")
	}
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(repository, "examples"))); err != nil {
		t.Fatal(err)
	}
	prints, checked := regexp.MustCompile(`\s# prints (.+)`), 0
	for line := range strings.Lines(strings.ReplaceAll(strings.Join(fencedBlocks("README.md", "sh"), ""), "\\\n", "")) {
		line = strings.TrimSpace(line)
		if args, ok := strings.CutPrefix(line, "go run ./cmd/dmgt"); ok {
			line = "dmgt" + args // the same program, which TestMain has put on the PATH
		}
		if !strings.HasPrefix(line, "dmgt ") {
			continue
		}
		var stderr bytes.Buffer
		cmd := exec.CommandContext(t.Context(), "bash", "-e", "-o", "pipefail", "-c", line)
		cmd.Dir = dir
		cmd.Stderr = &stderr
		cmd.Env = append(os.Environ(), noRaceDelay)
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%s: %v\n%s", line, err, &stderr)
		}
		if want := prints.FindStringSubmatch(line); want != nil {
			checked++
			if !slices.Equal(strings.Fields(string(out)), strings.Fields(want[1])) {
				t.Errorf("%s: printed %q", line, out)
			}
		}
	}
	if checked == 0 {
		t.Error("the README shows no command with its output")
	}
}

func TestGoInTheManualIsFromAnExample(t *testing.T) {
	var examples []string
	for _, pattern := range []string{"example_test.go", "*/example*_test.go", "analytics/*/example*_test.go"} {
		for _, path := range must(filepath.Glob(filepath.Join(repository, pattern))) {
			examples = append(examples, unindented(string(must(os.ReadFile(path)))))
		}
	}
	snippets := append(fencedBlocks("README.md", "go"), fencedBlocks("docs/library.md", "go")...)
	if len(snippets) < 2 {
		t.Error("the README or the library's page shows no Go")
	}
	for _, snippet := range snippets {
		if !slices.ContainsFunc(examples, func(e string) bool { return strings.Contains(e, unindented(snippet)) }) {
			t.Errorf("no Example has these lines:\n%s", snippet)
		}
	}
}

// unindented returns the lines of code that are not blank, each between newlines.
func unindented(code string) string {
	lines := "\n"
	for line := range strings.Lines(code) {
		if line = strings.TrimSpace(line); line != "" {
			lines += line + "\n"
		}
	}
	return lines
}
