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

// A form is one of the ways in which a graph is kept on disk.
type form int

const (
	asText  form = iota // two vertex numbers on each line, and nothing else
	asPair              // .deg and .adj, named by their base
	asStore             // a dmgt store
	asCSV               // a header, and the vertex numbers between other columns
	asNames             // text with a letter before each vertex number
)

func (f form) String() string { return [...]string{"text", ".deg/.adj", "store", "CSV", "text ids"}[f] }

// A graph is the files that hold one graph.
type graph struct {
	name   string
	source string          // the file from which missing forms are made
	given  map[form]string // the user's own files
	made   map[form]string // each in a directory of its own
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

	g := &graph{name: filepath.Base(base), given: map[form]string{}, made: map[form]string{}}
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
		done, err := execute(ctx, r.settings().command(r.work.Path(""), "generate", model,
			"--vertices", strconv.Itoa(generatedVertices), "--edges", strconv.Itoa(generatedEdges), "--seed", "1", "-o", path))
		if err != nil {
			return nil, fmt.Errorf("generating %s: %w", model, err)
		}
		r.checkCap("dmgt generate "+model, done.peak, r.memory)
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

// path returns where the graph is in a form, and has dmgt make it if need be.
func (g *graph) path(ctx context.Context, r *rig, f form) (string, error) {
	if path, ok := g.given[f]; ok {
		return path, nil
	}
	if path, ok := g.made[f]; ok {
		return path, nil
	}
	dir, err := r.newDir()
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "graph")
	var args []string
	switch f {
	case asText:
		// By way of the pair, whose vertices are small numbers whatever the ids.
		pair, err := g.path(ctx, r, asPair)
		if err != nil {
			return "", err
		}
		path += ".el"
		args = []string{"export", pair + ".deg", "--to", "edgelist"}
	case asCSV, asNames:
		text, err := g.path(ctx, r, asText)
		if err != nil {
			return "", err
		}
		r.logf("%s: making the %s form", g.name, f)
		g.made[f] = path
		return path, rewrite(ctx, text, path, f)
	case asPair:
		args = []string{"export", g.source, "--to", "mgt"}
	case asStore:
		args = []string{"import", g.source}
	}
	r.logf("%s: making the %s form", g.name, f)
	done, err := execute(ctx, r.settings().command(r.work.Path(""), append(args, "-o", path)...))
	if err != nil {
		return "", fmt.Errorf("%s: making the %s form: %w", g.name, f, err)
	}
	r.checkCap(fmt.Sprintf("dmgt %s on %s", args[0], g.name), done.peak, r.memory)
	g.made[f] = path
	return path, nil
}

// release removes the forms that were made, so that the disk needs room for
// only one graph at a time.
func (g *graph) release() (err error) {
	for _, path := range g.made {
		err = errors.Join(err, os.RemoveAll(filepath.Dir(path)))
	}
	clear(g.made)
	return err
}

// files lists the files of a form.
func (f form) files(path string) ([]string, error) {
	switch f {
	case asText, asCSV, asNames:
		return []string{path}, nil
	case asPair:
		return []string{path + ".deg", path + ".adj"}, nil
	}
	entries, err := os.ReadDir(path)
	var files []string
	for _, e := range entries {
		if e.Type().IsRegular() {
			files = append(files, filepath.Join(path, e.Name()))
		}
	}
	return files, err
}

// warm reads the files of a form into the page cache, so that the first
// contestant does not pay for the disk on behalf of the others.
func warm(ctx context.Context, f form, path string) error {
	files, err := f.files(path)
	if err != nil {
		return err
	}
	buf := make([]byte, 128<<10)
	for _, name := range files {
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		for err == nil && ctx.Err() == nil {
			_, err = file.Read(buf)
		}
		file.Close()
		if err != io.EOF {
			return errors.Join(err, ctx.Err())
		}
	}
	return nil
}
