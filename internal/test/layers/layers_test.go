package layers

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/graphio"
)

const module = "github.com/dmgt-go/dmgt/"

// root is the way from this directory to the module.
const root = "../../.."

// layers are directories in the order of an edge's path. A package belongs to the longest
// one that holds it, and imports only packages of its own layer and of earlier ones.
var layers = []string{
	"internal/sys",
	"internal/external/job",
	"internal/external/radix",
	"internal/external/array",
	"internal/external",
	"extmem",
	"internal/external/call",
	"internal/graph/ident",
	"internal/graph/feed",
	"internal/graph/store",
	"internal/graph",
	"binfmt",
	"internal/codec",
	"internal/read",
	"internal/write",
	"graphio",
	"orient",
	"internal/triangle",
	"mgt",
	"internal/community",
	"analytics/internal",
	"analytics",
	"gen",
	"dmgt/internal/replica",
	"dmgt/internal/wire",
	"dmgt/internal/queue",
	"dmgt/internal/kind",
	"dmgt/internal/client",
	"dmgt/internal/master",
	"dmgt",
	"cmd",
	"internal/test",
	"internal/read/format/formattest",
	"bench",
	"tools",
	"examples",
	".",
}

// forbidden are the imports that the order would allow, by the directories at their ends.
var forbidden = [][2]string{
	{"internal/write", "internal/read"},
	{"internal/read", "internal/write"},
	{"internal/read", "internal/graph/store"},
	{"internal/read", "internal/sys/outfile"},
	{"internal/triangle", "internal/graph/rows"},
}

func within(dir, top string) bool { return dir == top || strings.HasPrefix(dir, top+"/") }

// layer returns a directory's place in layers, or -1.
func layer(dir string) int {
	best := -1
	for i, top := range layers {
		if within(dir, top) && (best < 0 || len(top) > len(layers[best])) {
			best = i
		}
	}
	return best
}

func matches(arrows [][2]string, from, to string) bool {
	return slices.ContainsFunc(arrows, func(arrow [2]string) bool { return within(from, arrow[0]) && within(to, arrow[1]) })
}

// A source is what the files of a directory hold, for all systems at once.
type source struct {
	imports                      []string // apart from those of tests
	program, documented, example bool
}

func readSources(t *testing.T) map[string]*source {
	t.Helper()
	tree, sources := os.DirFS(root), map[string]*source{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir
		case path.Ext(name) != ".go":
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly|parser.ParseComments)
		if err != nil {
			return err
		}
		if sources[path.Dir(name)] == nil {
			sources[path.Dir(name)] = new(source)
		}
		sources[path.Dir(name)].add(name, string(text), file)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, dir := range []string{"extmem", "dmgt", "cmd/dmgt"} {
		if sources[dir] == nil {
			t.Fatalf("found no files of %s", dir)
		}
	}
	return sources
}

func (s *source) add(name, text string, file *ast.File) {
	if strings.HasSuffix(name, "_test.go") {
		s.example = s.example || strings.Contains(text, "\nfunc Example") && strings.Contains(text, "// Output:")
		return
	}
	s.program = file.Name.Name == "main"
	s.documented = s.documented || strings.HasPrefix(file.Doc.Text(), "Package "+file.Name.Name+" ")
	for _, spec := range file.Imports {
		s.imports = append(s.imports, strings.Trim(spec.Path.Value, `"`))
	}
}

// reach records all that dir imports, directly or not, and one importer of each.
func reach(sources map[string]*source, dir string, importers map[string]string) {
	for _, imported := range sources[dir].imports {
		if _, seen := importers[imported]; seen {
			continue
		}
		importers[imported] = dir
		if next, ours := strings.CutPrefix(imported, module); ours && sources[next] != nil {
			reach(sources, next, importers)
		}
	}
}

func TestImportsFollowTheLayers(t *testing.T) {
	for dir, s := range readSources(t) {
		if layer(dir) < 0 {
			t.Errorf("%s is in no layer", dir)
		}
		for _, imported := range s.imports {
			if strings.HasPrefix(imported, "github.com/nats-io/") && !within(dir, "dmgt") {
				t.Errorf("%s imports %s, which only the cluster may", dir, imported)
			}
			next, ours := strings.CutPrefix(imported, module)
			if ours && (layer(next) > layer(dir) || matches(forbidden, dir, next)) {
				t.Errorf("%s imports %s, against the order of the layers", dir, next)
			}
		}
	}
}

// These show that the public API is enough. .ci/install builds copies of them in another module.
func TestModelAnalyticsImportNothingInternal(t *testing.T) {
	sources := readSources(t)
	for _, dir := range []string{"analytics/cores", "analytics/pagerank"} {
		for _, imported := range sources[dir].imports {
			if strings.Contains(imported, "/internal/") {
				t.Errorf("%s imports %s", dir, imported)
			}
		}
	}
}

func TestPublicPackagesAreDocumented(t *testing.T) {
	for dir, s := range readSources(t) {
		if s.program || slices.Contains(strings.Split(dir, "/"), "internal") {
			continue
		}
		if !s.documented {
			t.Errorf("%s has no doc comment", dir)
		}
		if !s.example {
			t.Errorf("%s has no runnable example", dir)
		}
	}
}

// These are declared as internal types, whose exported fields would be theirs too.
func TestOpaqueTypesShowNoField(t *testing.T) {
	for _, opaque := range []reflect.Type{reflect.TypeFor[binfmt.ID](), reflect.TypeFor[binfmt.Store](), reflect.TypeFor[graphio.Source]()} {
		for _, field := range reflect.VisibleFields(opaque) {
			if field.IsExported() {
				t.Errorf("%v shows the field %s", opaque, field.Name)
			}
		}
	}
}

func TestTheImageIsBuiltFromAllThatTheCommandImports(t *testing.T) {
	ignore, err := os.ReadFile(root + "/.dockerignore")
	if err != nil {
		t.Fatal(err)
	}
	rules, importers := strings.Fields(string(ignore)), map[string]string{module + "cmd/dmgt": ""}
	reach(readSources(t), "cmd/dmgt", importers)
	for imported := range importers {
		dir, ours := strings.CutPrefix(imported, module)
		if top, _, _ := strings.Cut(dir, "/"); ours && !slices.Contains(rules, "!"+top) {
			t.Errorf("the command needs %s, but .dockerignore has no line !%s", dir, top)
		}
	}
}
