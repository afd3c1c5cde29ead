// Api compares the public API of the module in the current directory with that of
// the last release, and fails if a program written against the release could break:
//
//	api RECORD
//
// RECORD is a zip file with the export data of each public package, so the check
// needs no git history. With -write, api records the current API there instead.
package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"go/token"
	"go/types"
	"log"
	"os"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	write := flag.Bool("write", false, "record the current API, for a release")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: api [-write] RECORD")
	}
	action := compare
	if *write {
		action = record
	}
	fset := token.NewFileSet()
	current, err := load(fset)
	if err != nil {
		log.Fatal(err)
	}
	if err := action(fset, current, flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

// load returns the packages that another module can import.
func load(fset *token.FileSet) (*apidiff.Module, error) {
	config := &packages.Config{Fset: fset, Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule}
	pkgs, err := packages.Load(config, "./...")
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(pkgs) > 0 || len(pkgs) == 0 {
		return nil, errors.New("the module does not build")
	}
	module := &apidiff.Module{Path: pkgs[0].Module.Path}
	for _, p := range pkgs {
		if p.Name != "main" && !slices.Contains(strings.Split(p.PkgPath, "/"), "internal") {
			module.Packages = append(module.Packages, p.Types)
		}
	}
	return module, nil
}

func record(fset *token.FileSet, current *apidiff.Module, path string) error {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for _, p := range current.Packages {
		entry, err := archive.Create(p.Path())
		if err != nil {
			return err
		}
		if err := gcexportdata.Write(entry, fset, p); err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return os.WriteFile(path, data.Bytes(), 0o666)
}

func compare(fset *token.FileSet, current *apidiff.Module, path string) error {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return err
	}
	defer archive.Close()
	released := &apidiff.Module{Path: current.Path}
	for _, entry := range archive.File {
		p, err := readPackage(fset, entry)
		if err != nil {
			return fmt.Errorf("%s: %s: %w", path, entry.Name, err)
		}
		released.Packages = append(released.Packages, p)
	}
	if len(released.Packages) == 0 {
		return fmt.Errorf("%s holds no package", path)
	}
	var breaks []error
	for _, change := range apidiff.ModuleChanges(released, current).Changes {
		if !change.Compatible {
			breaks = append(breaks, errors.New("breaks the released API: "+change.Message))
		}
	}
	if len(breaks) == 0 {
		fmt.Printf("the API of %d released packages still holds\n", len(released.Packages))
	}
	return errors.Join(breaks...)
}

func readPackage(fset *token.FileSet, entry *zip.File) (*types.Package, error) {
	data, err := entry.Open()
	if err != nil {
		return nil, err
	}
	defer data.Close()
	return gcexportdata.Read(data, fset, map[string]*types.Package{}, entry.Name)
}
