package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
	"github.com/dmgt-go/dmgt/internal/write/table"
)

// The checks in this file come before a graph is read, because an import can
// take hours and the output is written after it.

// toStdout reports whether -o names standard output.
func (e *env) toStdout() bool {
	if e.output == "-" {
		return true
	}
	info, err := os.Stat(e.output)
	if err != nil || e.stdout.info == nil || !os.SameFile(info, e.stdout.info) || !outfile.IsStream(vfs.OS{}, e.output) {
		return false
	}
	// Both may be /dev/null without being one stream.
	return info.Mode()&fs.ModeDevice == 0 || isTerminal(e.stdout.file)
}

// parent returns the directory in which path is or will be, past its links.
func parent(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return filepath.Dir(filepath.Clean(path))
}

// writable makes sure of a directory by working in it, which also clears what
// killed runs left there.
func writable(dir string) error {
	work, err := vfs.NewWorkDir(vfs.OS{}, dir)
	if err != nil {
		return err
	}
	return work.Close()
}

// scratchDirs returns where scratch files and temporary stores go. None leaves
// the choice to the library.
func (e *env) scratchDirs() ([]string, error) {
	for _, dir := range e.flags.tmp {
		if dir == "" {
			return nil, usagef("--tmp is empty; give it a directory")
		}
		if err := writable(dir); err != nil {
			return nil, fmt.Errorf("--tmp %w; name a directory that exists and can be written", err)
		}
	}
	switch {
	case len(e.flags.tmp) > 0 || e.output == "":
		return e.flags.tmp, nil
	case e.output == "-" || outfile.IsStream(vfs.OS{}, e.output):
		return []string{vfs.TempDir()}, nil
	}
	return []string{parent(e.output)}, nil
}

// checkPlace makes sure that something can be made at path, without harm to the
// graph at inputs or to a store.
func checkPlace(path string, inputs []string) error {
	info, err := os.Stat(path)
	switch {
	case err == nil && info.Mode().IsRegular() && isInput(info, inputs):
		return usagef("%s is also the input, which would be lost; give -o another name", path)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return vfs.Error(path, err)
	case binfmt.IsStore(parent(path)):
		return usagef("%s lies inside a store; give -o a path outside it", path)
	}
	if err := writable(parent(path)); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func isInput(file fs.FileInfo, inputs []string) bool {
	for _, path := range inputs {
		paths := []string{path}
		if _, err := os.Stat(path); err != nil || isPairFile(path) {
			base := pairBase(path)
			paths = []string{base + ".deg", base + ".adj"}
		}
		for _, path := range paths {
			if info, err := os.Stat(path); err == nil && os.SameFile(file, info) {
				return true
			}
		}
	}
	return false
}

func isPairFile(path string) bool {
	ext := strings.ToLower(filepath.Ext(path))
	return ext == ".deg" || ext == ".adj"
}

func pairBase(path string) string {
	if isPairFile(path) {
		return strings.TrimSuffix(path, filepath.Ext(path))
	}
	return path
}

// checkFile is checkPlace for a file, which may also be a pipe or a device.
func checkFile(path string, inputs []string) error {
	if outfile.IsStream(vfs.OS{}, path) {
		return nil // opening a named pipe to try it would end its reader
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() || os.IsPathSeparator(path[len(path)-1]) {
		return fmt.Errorf("%s: is a directory; give -o the name of a file", path)
	}
	return checkPlace(path, inputs)
}

var errJSONAndRows = usageError("--json takes standard output for the summary; give -o a file")

// wantsTable reports whether a command's table is to be written.
func (e *env) wantsTable() bool { return e.output != "" || !e.flags.json }

// checkTable makes sure that createTable can work.
func (e *env) checkTable(inputs []string) error {
	switch {
	case e.toStdout() && e.flags.json:
		return errJSONAndRows
	case e.toStdout() || e.output == "":
		return nil
	}
	if err := table.Check(e.output); err != nil {
		return usageError(err.Error())
	}
	return checkFile(e.output, inputs)
}

// createTable starts the command's table, at -o or on standard output, and takes
// its buffers off the budget. It is dropped unless commitTable follows.
func (e *env) createTable(columns []string, opts table.Options) (w *table.Writer, err error) {
	path := e.output
	if e.toStdout() {
		path = ""
	}
	opts.Threads = e.budget.Threads
	if err := e.moveToHeap(table.Memory(path, opts.Threads), "writing the output"); err != nil {
		return nil, err
	}
	if path == "" {
		e.rowsToStdout()
		w = table.New(e.stdout, columns, opts)
	} else if w, err = table.Create(e.ctx, path, columns, opts); err != nil {
		return nil, err
	}
	e.cleanUps = append(e.cleanUps, func() error { w.Abort(); return nil })
	return w, nil
}

func (e *env) commitTable(w *table.Writer) error {
	err := w.Commit()
	e.usage.written += w.Written()
	return err
}

// rowsToStdout keeps the progress bar from drawing over the rows.
func (e *env) rowsToStdout() {
	if isTerminal(e.stdout.file) {
		e.console.hideProgress()
	}
}
