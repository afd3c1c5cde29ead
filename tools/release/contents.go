package main

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

const command = "./cmd/dmgt"

// contents builds the program for t, and returns the files of its archive.
func (r release) contents(t target) ([]file, error) {
	log.Println("building", t)
	dir, err := os.MkdirTemp("", "dmgt-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	program := "dmgt"
	if system, _ := t.split(); system == "windows" {
		program += ".exe"
	}
	built := filepath.Join(dir, program)
	stamp := fmt.Sprintf("-ldflags=-s -w -X main.stampedVersion=%s -X main.stampedCommit=%s", r.version, r.commit)
	if _, err := t.goTool("build", stamp, "-o", built, command); err != nil {
		return nil, err
	}

	var files []file
	for _, path := range []string{built, "LICENSE", "README.md"} {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		files = append(files, file{name: filepath.Base(path), data: data, executable: path == built})
	}
	notices, err := t.notices()
	if err != nil {
		return nil, err
	}
	files = append(files, file{name: "THIRD-PARTY-LICENSES", data: notices})

	// The names are those under which each shell looks for its script.
	host := target(runtime.GOOS + "/" + runtime.GOARCH)
	for shell, name := range map[string]string{"bash": "dmgt.bash", "zsh": "_dmgt", "fish": "dmgt.fish", "powershell": "dmgt.ps1"} {
		script, err := host.goTool("run", command, "completion", shell)
		if err != nil {
			return nil, err
		}
		files = append(files, file{name: "completions/" + name, data: script})
	}
	return files, nil
}

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|unlicense|copying|notice)`)

// notices returns the licences of Go and of the modules that the program links,
// most of which ask to accompany a binary.
func (t target) notices() ([]byte, error) {
	const format = "{{if .Standard}}Go\t{{.Root}}{{else if not .Module.Main}}{{.Module.Path}}\t{{.Module.Dir}}{{end}}"
	list, err := t.goTool("list", "-deps", "-f", format, command)
	if err != nil {
		return nil, err
	}
	var text []byte
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(string(list)))) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), "\t")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		before := len(text)
		for _, entry := range entries {
			if entry.IsDir() || !licenceName.MatchString(entry.Name()) {
				continue
			}
			licence, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			text = fmt.Appendf(text, "==== %s: %s\n\n%s\n", module, entry.Name(), licence)
		}
		if len(text) == before {
			log.Printf("warning: found no licence of %s in %s", module, dir)
		}
	}
	return text, nil
}

// goTool runs the go command for t, overriding the user's settings that would
// change the program.
func (t target) goTool(args ...string) ([]byte, error) {
	system, arch := t.split()
	return output([]string{
		"GOOS=" + system, "GOARCH=" + arch, "GOAMD64=v1", "GOARM64=v8.0", "CGO_ENABLED=0",
		"GOFLAGS=-trimpath -buildvcs=false", "GOWORK=off", "GOEXPERIMENT=", "GOFIPS140=off",
	}, "go", args...)
}

// output runs a program with env added to the environment.
func output(env []string, program string, args ...string) ([]byte, error) {
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", program, args[0], err)
	}
	return out, nil
}
