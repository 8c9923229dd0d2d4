package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

var (
	libraryNames = map[string]string{"linux": "libsepal.so", "darwin": "libsepal.dylib", "windows": "sepal.dll"}

	// crossCompilers are the usual names of C compilers for another system.
	crossCompilers = map[string]string{
		"linux/amd64": "x86_64-linux-gnu-gcc", "linux/arm64": "aarch64-linux-gnu-gcc",
		"darwin/amd64": "o64-clang", "darwin/arm64": "oa64-clang",
		"windows/amd64": "x86_64-w64-mingw32-gcc", "windows/arm64": "aarch64-w64-mingw32-clang",
	}
)

// oldestMacOS is the oldest that Go supports. Left alone, the C compiler would ask for the builder's own.
const oldestMacOS = "12.0"

// A build is what one run of go build makes.
type build struct {
	target   string
	compiler string // of C; empty for pure Go
	packages []string
}

func programsBuild(target string) build {
	return build{target: target, packages: []string{"./cmd/runner", "./cmd/sepal-plugin-..."}}
}

// libraryBuild fails if there is no C compiler for the target.
func libraryBuild(target string) (build, error) {
	compiler, variable := cCompiler(target)
	if compiler == "" {
		return build{}, fmt.Errorf("there is no C compiler for it; %s can name one", variable)
	}
	return build{target, compiler, []string{"./cmd/libsepal"}}, nil
}

// compile returns the programs of a pure build, or else the one library.
func (r release) compile(b build) ([]file, error) {
	stage, err := os.MkdirTemp("", "sepal-release")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(stage)

	linking := "-ldflags=-s -w -X main.version=" + r.version
	output := []string{"-o", stage + string(filepath.Separator)}
	if b.compiler != "" {
		system, _, _ := strings.Cut(b.target, "/")
		output = []string{"-buildmode=c-shared", "-o", filepath.Join(stage, libraryNames[system])}
		if system == "darwin" {
			linking += " -extldflags=-Wl,-install_name,@rpath/" + libraryNames[system]
		}
	}
	if _, err := r.goCommand(b, slices.Concat([]string{"build", "-trimpath", linking}, output, b.packages)...); err != nil {
		return nil, err
	}

	files, err := readFolder(stage, func(name string) bool {
		return filepath.Ext(name) != ".h" // cgo's own header, for which sepal.h stands
	})
	for i := range files {
		files[i].executable = true
	}
	return files, err
}

// goCommand runs Go as a build needs it, and returns its output. The builder's own settings must not reach the result.
func (r release) goCommand(b build, args ...string) ([]byte, error) {
	system, processor, _ := strings.Cut(b.target, "/")
	command := exec.Command("go", args...)
	command.Dir, command.Stderr = r.root, os.Stderr
	command.Env = append(os.Environ(), "GOOS="+system, "GOARCH="+processor, "GOAMD64=v1", "GOARM64=v8.0",
		"GOFLAGS=-mod=readonly -buildvcs=false", "GOWORK=off", "CGO_ENABLED=0")
	if b.compiler != "" {
		command.Env = append(command.Env, "CGO_ENABLED=1", "CC="+b.compiler, "MACOSX_DEPLOYMENT_TARGET="+oldestMacOS)
	}

	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w", strings.Join(append(args[:1:1], b.packages...), " "), err)
	}
	return output, nil
}

// cCompiler returns the C compiler for a target, or "", and the environment variable that overrides it.
func cCompiler(target string) (compiler, variable string) {
	variable = "CC_FOR_" + strings.ReplaceAll(target, "/", "_")
	if compiler = os.Getenv(variable); compiler != "" {
		return compiler, variable
	}
	candidates := []string{crossCompilers[target]}
	// Apple's compiler builds for both processors.
	if target == runtime.GOOS+"/"+runtime.GOARCH || runtime.GOOS == "darwin" && strings.HasPrefix(target, "darwin/") {
		candidates = []string{cmp.Or(os.Getenv("CC"), "cc"), "gcc", "clang"}
	}
	for _, candidate := range candidates {
		if _, err := exec.LookPath(candidate); err == nil {
			return candidate, variable
		}
	}
	return "", variable
}
