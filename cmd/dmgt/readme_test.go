//go:build unix

package main

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const repository = "../.."

// readmeBlocks returns the README's fenced blocks of a language.
func readmeBlocks(language string) (blocks []string) {
	readme := string(must(os.ReadFile(filepath.Join(repository, "README.md"))))
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(readme, -1) {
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
	for line := range strings.Lines(strings.ReplaceAll(strings.Join(readmeBlocks("sh"), ""), "\\\n", "")) {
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

func TestReadmeGoIsAnExample(t *testing.T) {
	var examples []string
	for _, pattern := range []string{"*/example*_test.go", "analytics/*/example*_test.go"} {
		for _, path := range must(filepath.Glob(filepath.Join(repository, pattern))) {
			text, files := must(os.ReadFile(path)), token.NewFileSet()
			for _, decl := range must(parser.ParseFile(files, path, text, 0)).Decls {
				if f, ok := decl.(*ast.FuncDecl); ok && strings.HasPrefix(f.Name.Name, "Example") {
					examples = append(examples, unindented(string(text[files.Position(f.Pos()).Offset:files.Position(f.End()).Offset])))
				}
			}
		}
	}
	snippets := readmeBlocks("go")
	if len(snippets) == 0 {
		t.Error("the README shows no Go")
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
