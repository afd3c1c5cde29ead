package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// A graph is the files that hold one graph.
type graph struct {
	name   string
	source string            // the file from which missing forms are made
	given  map[form]string   // the user's own files
	kept   map[string]string // by name, each in a directory of its own
}

// findGraph resolves an argument, without converting anything.
func findGraph(arg string) (*graph, error) {
	path, err := filepath.Abs(arg)
	if err != nil {
		return nil, err
	}
	base, text := path, path+".el"
	switch ext := filepath.Ext(path); {
	case ext == ".el" || ext == ".deg" || ext == ".adj":
		if !isFile(path) {
			return nil, fmt.Errorf("%s: not a file", arg)
		}
		base = strings.TrimSuffix(path, ext)
		text = base + ".el"
	case isFile(path):
		text = path
	}

	g := &graph{name: filepath.Base(base), given: map[form]string{}, kept: map[string]string{}}
	if isFile(text) {
		g.source = text
		plain, err := startsPlain(text)
		if err != nil {
			return nil, err
		}
		if plain {
			g.given[asText] = text
		}
	}
	if isFile(base+".deg") && isFile(base+".adj") {
		g.source, g.given[asPair] = base+".deg", base
	}
	if g.source == "" {
		return nil, fmt.Errorf("%s: neither an edge list nor the base name of a .el file or a .deg/.adj pair", arg)
	}
	return g, nil
}

// The generated graphs outgrow the processor's caches, yet all suites take
// about a minute on them.
const generatedVertices, generatedEdges = 1 << 18, 2_000_000

// generate makes a skewed, a clustered and a uniform graph in the work directory.
func (r *rig) generate(ctx context.Context) ([]*graph, error) {
	var graphs []*graph
	for _, model := range []string{"kron", "bter", "gnp"} {
		r.logf("generating %s", model)
		path := r.work.Path(model + ".el")
		err := r.arrange(ctx, model, "generate", model,
			"--vertices", strconv.Itoa(generatedVertices), "--edges", strconv.Itoa(generatedEdges), "--seed", "1", "-o", path)
		if err != nil {
			return nil, fmt.Errorf("generating %s: %w", model, err)
		}
		g, err := findGraph(path)
		if err != nil {
			return nil, err
		}
		graphs = append(graphs, g)
	}
	return graphs, nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

var plainLines = regexp.MustCompile(`\A(\d{1,9}[ \t]+\d{1,9}[ \t\r]*\n)+\z`)

// startsPlain reports whether a file starts as text that every peer can read.
// GAP takes a comment for the end of the file, and holds ids in 31 bits.
func startsPlain(path string) (bool, error) {
	f, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer f.Close()
	head, err := io.ReadAll(io.LimitReader(f, 4<<10))
	return plainLines.Match(head[:bytes.LastIndexByte(head, '\n')+1]), err
}

// keep returns a path that lasts until the graph is released. The first call with
// a name has create fill it.
func (g *graph) keep(r *rig, name string, create func(path string) error) (string, error) {
	if path, ok := g.kept[name]; ok {
		return path, nil
	}
	dir, err := r.newDir()
	if err != nil {
		return "", err
	}
	r.logf("%s: making the %s", g.name, name)
	path := filepath.Join(dir, "graph")
	if err := create(path); err != nil {
		return "", fmt.Errorf("making the %s: %w", name, err)
	}
	g.kept[name] = path
	return path, nil
}

// ownStore is a store of a heat's text, for contestants that change it or leave
// files in it. Those that give the same name share one.
func (r *rig) ownStore(ctx context.Context, h heat, name string) (string, error) {
	return h.graph.keep(r, "store for "+name, func(path string) error {
		return r.arrange(ctx, h.graph.name, "import", h.input, "-o", path)
	})
}

// release removes what was kept, so that the disk needs room for only one graph
// at a time.
func (g *graph) release() (err error) {
	for _, path := range g.kept {
		err = errors.Join(err, os.RemoveAll(filepath.Dir(path)))
	}
	clear(g.kept)
	return err
}
