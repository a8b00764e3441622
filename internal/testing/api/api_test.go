package api

import (
	"flag"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"deepcbridge/internal/testing/testenv"
)

const (
	module = "deepcbridge"
	list   = "testdata/promised.txt"
)

var promise = flag.String("promise", "", "add the facts of the release in this `folder` to "+list)

func TestReleasedNamesStand(t *testing.T) {
	text, err := os.ReadFile(list)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	if *promise != "" {
		promised = append(promised, describe(load(t, *promise), promised)...)
		slices.Sort(promised)
		promised = slices.Compact(promised)
		if err := os.WriteFile(list, []byte(strings.Join(promised, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if len(promised) == 0 {
		t.Fatalf("%s is empty", list)
	}
	for _, message := range breaks(promised, describe(load(t, testenv.Sources(t)), promised)) {
		t.Error(message)
	}
}

// breaks tells of each promised fact that no longer holds.
func breaks(promised, facts []string) (messages []string) {
	for _, fact := range promised {
		if slices.Contains(facts, fact) {
			continue
		}
		message := "no longer true: " + fact
		for _, now := range facts {
			if subject(now) == subject(fact) && !slices.Contains(promised, now) {
				message += fmt.Sprintf("\n%15s %s", "now:", now)
			}
		}
		messages = append(messages, message)
	}
	return messages
}

// load returns the public packages of the module in dir, as the compiler sees them.
func load(t *testing.T, dir string) (packages []*types.Package) {
	t.Helper()
	goList := func(args ...string) []string {
		var stderr strings.Builder
		cmd := exec.Command("go", append([]string{"list", "-buildvcs=false"}, args...)...)
		cmd.Dir, cmd.Stderr = dir, &stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("go list: %v\n%s", err, &stderr)
		}
		return strings.Split(strings.TrimSpace(string(out)), "\n")
	}
	public := slices.DeleteFunc(goList("-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./..."),
		func(path string) bool { return path == "" || strings.Contains(path+"/", "/internal/") })
	compiled := map[string]string{}
	for _, line := range goList(append([]string{"-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...) {
		path, file, _ := strings.Cut(line, " ")
		compiled[path] = file
	}
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range public {
		pkg, err := imports.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, pkg)
	}
	return packages
}

func TestWhatBreaksAProgram(t *testing.T) {
	for _, c := range []struct {
		name, before, after string
		broken              bool
	}{
		{"a function goes", "func F()", "", true},
		{"a parameter changes", "func F(int)", "func F(int64)", true},
		{"a function gains options", "func F(int)", "func F(int, ...bool)", true},
		{"a slice becomes variadic", "func F([]int)", "func F(...int)", true},
		{"a result changes", "func F() error", "func F() (int, error)", true},
		{"a constant shifts", "const (A = iota; B)", "const (A = iota; New; B)", true},
		{"a constant gets a type", "const A = 1", "const A int = 1", true},
		{"a variable changes", "var V error", "var V string", true},
		{"a type changes its kind", "type T int", "type T string", true},
		{"a field goes", "type T struct{A, B int}", "type T struct{A int}", true},
		{"a field changes", "type T struct{A []int}", "type T struct{A []float64}", true},
		{"a field is embedded", "type T struct{A int}", "type T struct{e}; type e struct{A int}", true},
		{"a promoted field goes", "type T struct{*e}; type e struct{A int}", "type T struct{e *e}; type e struct{A int}", true},
		{"a struct stops being comparable", "type T struct{A int}", "type T struct{A int; b []int}", true},
		{"an interface gains a method", "type I interface{A()}", "type I interface{A(); B()}", true},
		{"an interface is sealed", "type I interface{A()}", "type I interface{A(); b()}", true},
		{"an embedded interface grows", "type I interface{e}; type e interface{A()}", "type I interface{e}; type e interface{A(); B()}", true},
		{"a method goes", "type T int; func (*T) M()", "type T int", true},
		{"a method needs a pointer", "type T int; func (T) M()", "type T int; func (*T) M()", true},
		{"a constraint narrows", "func F[T any](T) {}", "func F[T comparable](T) {}", true},

		{"names come", "type T struct{A int}", "type T struct{A, B int}; func (T) M(); func F()", false},
		{"parameters are renamed", "func F(a func(b byte))", "func F(x func(y uint8)) ", false},
		{"a method no longer needs a pointer", "type T int; func (*T) M()", "type T int; func (T) M()", false},
		{"a type moves behind an alias", "type T struct{A int}; func F(*T)", "type T = moved; type moved struct{A int}; func F(*moved)", false},
		{"a type gets a second name", "type T int; func F(T)", "type T int; type U = T; func F(U)", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			promised := describe(compile(t, c.before), nil)
			if messages := breaks(promised, describe(compile(t, c.after), promised)); (len(messages) > 0) != c.broken {
				t.Errorf("broken is %v, but the check says %q", c.broken, messages)
			}
		})
	}
}

func compile(t *testing.T, declarations string) []*types.Package {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", "package p; "+declarations, 0)
	if err != nil {
		t.Fatal(err)
	}
	pkg, err := (&types.Config{IgnoreFuncBodies: true}).Check(module+"/p", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return []*types.Package{pkg}
}
