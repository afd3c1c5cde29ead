package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
)

//go:embed count_igraph.py
var countScript string

var (
	parseBare   = scrape(patterns{"triangles": `\A\s*(\d+)\s*\z`}, "")
	parseGAP    = scrape(patterns{"triangles": `(?m)^(\d+) triangles\r?$`}, "")
	parseRapids = scrape(patterns{"triangles": `(?m)^There are (\d+) triangles`}, "")
	parsePDTL   = scrape(patterns{"triangles": `(?m)^Triangle num: (\d+)\r?$`}, `(?m)^Calculating took (\S+)`)
)

func (r *rig) gapPeer() *contestant {
	return r.enter(&contestant{
		name: "GAP", form: asText, runs: r.peerRuns, parse: parseGAP,
		command: func(_ context.Context, h heat) (command, error) { return r.gapKernel(r.gap, h) },
	})
}

// gapKernel is one trial of a program of the GAP Benchmark Suite, with its answer.
func (r *rig) gapKernel(program string, h heat, args ...string) (command, error) {
	// GAP takes the format from the extension.
	link := filepath.Join(h.dir, "graph.el")
	return r.openMP(append([]string{program, "-sf", link, "-n1", "-a"}, args...)...), os.Symlink(h.input, link)
}

func (r *rig) mapjikPeer() *contestant {
	return r.enter(&contestant{
		name: "MapJIK", form: asPair, runs: r.peerRuns, wraps32: true,
		command: func(_ context.Context, h heat) (command, error) { return r.openMP(r.mapjik, h.input), nil },
		parse:   parseBare,
	})
}

func (r *rig) rapidsPeer() *contestant {
	return r.enter(&contestant{
		name: "Rapids", form: asPairs32, runs: r.peerRuns, parse: parseRapids,
		command: func(_ context.Context, h heat) (command, error) { return r.openMP(r.rapids, "-f", h.input), nil },
	})
}

func (r *rig) pdtlPeer() *contestant   { return r.pdtlWith("PDTL", false) }
func (r *rig) pdtlLister() *contestant { return r.pdtlWith("PDTL listing", true) }

func (r *rig) pdtlWith(name string, lists bool) *contestant {
	return r.enter(&contestant{
		name: name, form: asPair, runs: r.peerRuns,
		command: func(_ context.Context, h heat) (command, error) {
			// PDTL writes the oriented graph beside its input.
			base := filepath.Join(h.dir, "graph")
			err := errors.Join(os.Symlink(h.input+".deg", base+".deg"), os.Symlink(h.input+".adj", base+".adj"))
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
		name: "igraph", form: asText, runs: r.peerRuns, parse: parseBare,
		command: func(_ context.Context, h heat) (command, error) { return r.python(countScript, h) },
	})
}

// python runs a script on the input.
func (r *rig) python(script string, h heat, args ...string) (command, error) {
	// With -c, Python would import from the user's current directory.
	path := filepath.Join(h.dir, "script.py")
	return r.openMP(append([]string{r.igraph, path, h.input}, args...)...), os.WriteFile(path, []byte(script), 0o600)
}

func (r *rig) openMP(args ...string) command {
	return command{args: args, env: []string{"OMP_NUM_THREADS=" + strconv.Itoa(r.threads)}}
}
