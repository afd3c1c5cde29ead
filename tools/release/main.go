// Release builds the archives of a release, and a file of their checksums. In the
// root of the repository, run
//
//	go run ./tools/release [-o DIR] [-version VERSION] [SYSTEM/ARCH...]
//
// The same commit, version and Go toolchain give the same bytes.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A target is a system and an architecture, written as "linux/amd64".
type target string

var targets = []target{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

func (t target) split() (system, arch string) {
	system, arch, _ = strings.Cut(string(t), "/")
	return system, arch
}

// A release is what all its archives have in common.
type release struct {
	version, commit string
	time            time.Time // of the commit, and so of every file
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("release: ")
	dir := flag.String("o", "dist", "write the archives to `DIR`")
	version := flag.String("version", "", "call the release `VERSION` (default: what git describe says)")
	list := flag.Bool("list", false, "only print the targets")
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err != nil {
		log.Fatal(err)
	}
	if *list {
		for _, t := range chosen {
			fmt.Println(t)
		}
		return
	}
	r, err := describe(*version)
	if err != nil {
		log.Fatal(err)
	}
	sums, err := r.write(*dir, chosen, r.contents)
	if err != nil {
		log.Fatal(err)
	}
	os.Stdout.Write(sums)
}

// choose returns the targets named, or all.
func choose(names []string) ([]target, error) {
	for _, name := range names {
		if !slices.Contains(targets, target(name)) {
			return nil, fmt.Errorf("unknown target %q; expected some of %s", name, targets)
		}
	}
	return slices.DeleteFunc(slices.Clone(targets), func(t target) bool {
		return len(names) > 0 && !slices.Contains(names, string(t))
	}), nil
}

// A version becomes part of file names and of the linker's flags.
var plainVersion = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+-]*$`)

// describe returns the release of the work tree.
func describe(version string) (release, error) {
	if version == "" {
		out, err := output(nil, "git", "describe", "--tags", "--always", "--dirty", "--abbrev=12")
		if err != nil {
			return release{}, err
		}
		version = strings.TrimSpace(string(out))
	}
	if !plainVersion.MatchString(version) {
		return release{}, fmt.Errorf("version %q: expected letters, digits and .+-, such as v1.2.0", version)
	}
	head, err := output(nil, "git", "log", "-1", "--no-show-signature", "--format=%H %ct")
	if err != nil {
		return release{}, err
	}
	commit, when, _ := strings.Cut(strings.TrimSpace(string(head)), " ")
	seconds, err := strconv.ParseInt(when, 10, 64)
	return release{version, commit, time.Unix(seconds, 0).UTC()}, err
}
