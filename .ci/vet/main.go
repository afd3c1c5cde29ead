// Vet runs the checks of "go vet", and that of package plain, on the module in the
// current directory, tests included, for each target named:
//
//	vet linux/arm64 windows/amd64
//
// "go vet" first compiles every dependency for the target, which takes minutes.
// This reads only their declarations, which takes seconds.
package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/analysis/suite/vet"
	"golang.org/x/tools/go/packages"

	"github.com/dmgt-go/dmgt/ci/vet/plain"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: vet SYSTEM/ARCH...")
	}
	for _, target := range os.Args[1:] {
		if err := check(target); err != nil {
			log.Fatalf("%v\nvet failed for %s", err, target)
		}
	}
}

func check(target string) error {
	pkgs, err := load(target)
	if err != nil {
		return err
	}
	graph, err := checker.Analyze(append(slices.Clone(vet.Suite), plain.Analyzer), pkgs, nil)
	if err != nil {
		return err
	}
	var found []error
	for _, action := range graph.Roots {
		found = append(found, action.Err)
		for _, d := range action.Diagnostics {
			found = append(found, fmt.Errorf("%s: %s", action.Package.Fset.Position(d.Pos), d.Message))
		}
	}
	if err := errors.Join(found...); err != nil {
		return err
	}
	fmt.Printf("vetted %d packages for %s\n", len(pkgs), target)
	return nil
}

// load type-checks the module's packages for the target.
func load(target string) ([]*packages.Package, error) {
	root, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	system, arch, _ := strings.Cut(target, "/")
	pkgs, err := packages.Load(&packages.Config{
		Mode:  packages.LoadAllSyntax | packages.NeedModule,
		Env:   append(os.Environ(), "GOOS="+system, "GOARCH="+arch, "CGO_ENABLED=0"),
		Tests: true,
		ParseFile: func(fset *token.FileSet, path string, text []byte) (*ast.File, error) {
			file, err := parser.ParseFile(fset, path, text, parser.ParseComments)
			if err == nil && !strings.HasPrefix(path, root+string(filepath.Separator)) {
				emptyBodies(file)
			}
			return file, err
		},
	}, "./...")
	if err != nil {
		return nil, err
	}
	if len(pkgs) == 0 {
		return nil, errors.New("found no packages")
	}
	var found []error
	for p := range packages.Postorder(pkgs) {
		// Without their bodies, dependencies have unused imports and missing returns.
		own := p.Module != nil && p.Module.Main && !strings.HasSuffix(p.ID, ".test")
		for _, e := range p.Errors {
			if own || e.Kind != packages.TypeError {
				found = append(found, e)
			}
		}
		p.Errors = nil
		p.TypeErrors = nil
		p.IllTyped = false
	}
	return pkgs, errors.Join(found...)
}

func emptyBodies(file *ast.File) {
	for _, decl := range file.Decls {
		if f, ok := decl.(*ast.FuncDecl); ok && f.Body != nil {
			f.Body.List = nil
		}
	}
}
