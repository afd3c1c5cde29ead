package main

import (
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
)

//go:embed count_igraph.py
var igraphScript string

var (
	bareCount    = regexp.MustCompile(`\A\s*(\d+)\s*\z`)
	gapCount     = regexp.MustCompile(`(?m)^(\d+) triangles\r?$`)
	pdtlCount    = regexp.MustCompile(`(?m)^Triangle num: (\d+)\r?$`)
	pdtlCounting = regexp.MustCompile(`(?m)^Calculating took (\S+)`)
)

func (r *rig) gapPeer() *contestant {
	return r.enter(&contestant{
		name: "GAP", form: asText, runs: r.peerRuns,
		command: func(input, dir string) (command, error) {
			// GAP takes the format from the extension.
			link := filepath.Join(dir, "graph.el")
			return r.openMP(r.gap, "-sf", link, "-n1", "-a"), os.Symlink(input, link)
		},
		parse: countBy(gapCount),
	})
}

func (r *rig) mapjikPeer() *contestant {
	return r.enter(&contestant{
		name: "MapJIK", form: asPair, runs: r.peerRuns, wraps32: true,
		command: func(input, _ string) (command, error) { return r.openMP(r.mapjik, input), nil },
		parse:   countBy(bareCount),
	})
}

func (r *rig) pdtlPeer() *contestant   { return r.pdtlWith("PDTL", false) }
func (r *rig) pdtlLister() *contestant { return r.pdtlWith("PDTL listing", true) }

func (r *rig) pdtlWith(name string, lists bool) *contestant {
	return r.enter(&contestant{
		name: name, form: asPair, runs: r.peerRuns,
		command: func(input, dir string) (command, error) {
			// PDTL writes the oriented graph beside its input.
			base := filepath.Join(dir, "graph")
			err := errors.Join(os.Symlink(input+".deg", base+".deg"), os.Symlink(input+".adj", base+".adj"))
			const orientFirst = "0"
			output := "0"
			if lists {
				// Each thread lists to a file of its own. PDTL then joins them, and removes the links.
				output = "1"
				for i := range r.threads {
					err = errors.Join(err, os.Symlink(os.DevNull, fmt.Sprintf("%s-oriented.out-%d", base, i)))
				}
			}
			mebibytesEach := strconv.FormatInt(max(1, r.memory>>20/int64(r.threads)), 10)
			return command{args: []string{r.pdtl, base, orientFirst, output, mebibytesEach, strconv.Itoa(r.threads)}}, err
		},
		parse: parsePDTL,
	})
}

func (r *rig) igraphPeer() *contestant {
	return r.enter(&contestant{
		name: "igraph", form: asText, runs: r.peerRuns,
		command: func(input, dir string) (command, error) {
			// With -c, Python would import from the user's current directory.
			script := filepath.Join(dir, "count_igraph.py")
			return r.openMP(r.igraph, script, input), os.WriteFile(script, []byte(igraphScript), 0o600)
		},
		parse: countBy(bareCount),
	})
}

func (r *rig) openMP(args ...string) command {
	return command{args: args, env: []string{"OMP_NUM_THREADS=" + strconv.Itoa(r.threads)}}
}

// countBy returns a parser for output in which pattern captures the count.
func countBy(pattern *regexp.Regexp) func(string) (report, error) {
	return func(stdout string) (report, error) {
		n, err := strconv.ParseUint(capture(pattern, stdout), 10, 64)
		if err != nil {
			return report{}, missing("count", stdout)
		}
		return report{triangles: n}, nil
	}
}

func parsePDTL(stdout string) (report, error) {
	said, err := countBy(pdtlCount)(stdout)
	if err != nil {
		return report{}, err
	}
	if said.counting, err = strconv.ParseFloat(capture(pdtlCounting, stdout), 64); err != nil {
		return report{}, missing("counting time", stdout)
	}
	return said, nil
}

func capture(pattern *regexp.Regexp, text string) string {
	if match := pattern.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

func missing(what, stdout string) error {
	return fmt.Errorf("no %s in its output, which ends %.200q", what, lastLines(stdout, 1))
}
