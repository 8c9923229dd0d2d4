package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	// noticeName matches the files and folders that hold terms or credits, such as LICENSE-SIL and THIRD_PARTY_LICENSES.
	noticeName = regexp.MustCompile(`(?i)licen[cs]e|^(copying|copyright|notice|patents|authors|contributors)`)
	// licenceName matches those of them without which a module may not be shipped.
	licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying)`)

	// strayNotices are terms that no name gives away, by the module that holds them.
	strayNotices = map[string]string{"golang.org/x/image": "font/gofont/ttfs/README"}
)

const (
	// goItself stands for the runtime and the standard library, which every program links.
	goItself = "go"
	// goTermsModule has the same terms as Go itself. Some systems' packages of Go keep those out of GOROOT.
	goTermsModule = "golang.org/x/sys"

	// noticesFolder is spelt as Python's packaging requires.
	noticesFolder = "licenses"

	indexName = "README.txt"
	indexHead = `Sepal's programs and its library link the software below, which keeps its own
licences. The folder of each name holds its licences and notices, those of its
fonts included. Each module is used unchanged, and its source is fetched by
"go mod download NAME@VERSION".

Text and curves in pictures are drawn with code from the FreeType Project
(www.freetype.org), which is used under the FreeType License.

`
)

// A component is a module of others that a build links.
type component struct {
	Path, Version, Dir string
	Main               bool
	packages           []string // their folders
}

// notices returns the licences and notices of all that some builds link, with an index.
func (r release) notices(builds ...build) ([]file, error) {
	components := map[string]*component{}
	for _, b := range builds {
		if err := r.addLinked(components, b); err != nil {
			return nil, err
		}
	}
	toolchain, err := r.toolchain(components[goTermsModule])
	if err != nil {
		return nil, err
	}
	components[goItself] = toolchain

	var files []file
	index := bytes.NewBufferString(indexHead)
	for _, name := range slices.Sorted(maps.Keys(components)) {
		found, err := components[name].notices()
		if err != nil {
			return nil, err
		}
		files = append(files, found...)
		fmt.Fprintln(index, name, components[name].Version)
	}
	return inFolder(noticesFolder, append(files, file{name: indexName, content: index.Bytes()})), nil
}

// addLinked asks Go what a build imports, for its own system and with its own setting of cgo.
func (r release) addLinked(components map[string]*component, b build) error {
	listing, err := r.goCommand(b, append([]string{"list", "-deps", "-json=Dir,Module"}, b.packages...)...)
	if err != nil {
		return err
	}

	for decoder := json.NewDecoder(bytes.NewReader(listing)); decoder.More(); {
		var imported struct {
			Dir    string
			Module *component
		}
		if err := decoder.Decode(&imported); err != nil {
			return err
		}
		if imported.Module == nil || imported.Module.Main {
			continue
		}

		name := imported.Module.Path
		if components[name] == nil {
			components[name] = imported.Module
		}
		components[name].packages = append(components[name].packages, imported.Dir)
	}
	return nil
}

// toolchain describes Go itself. If GOROOT has no licence, the terms are those of the stand-in, which may be nil.
func (r release) toolchain(standIn *component) (*component, error) {
	settings, err := r.goCommand(build{}, "env", "-json", "GOROOT", "GOVERSION")
	if err != nil {
		return nil, err
	}
	var env struct{ GOROOT, GOVERSION string }
	if err := json.Unmarshal(settings, &env); err != nil {
		return nil, err
	}

	toolchain := &component{Path: goItself, Version: env.GOVERSION, Dir: env.GOROOT}
	if _, err := os.Stat(filepath.Join(env.GOROOT, "LICENSE")); err != nil && standIn != nil {
		toolchain.Dir = standIn.Dir
	}
	return toolchain, nil
}

// notices reads those in the component's root, and in each folder on the way to a package that is linked.
func (c *component) notices() ([]file, error) {
	folders := map[string]bool{".": true}
	for _, dir := range c.packages {
		within, err := filepath.Rel(c.Dir, dir)
		if err != nil {
			return nil, err
		}
		for folder := filepath.ToSlash(within); !folders[folder]; folder = path.Dir(folder) {
			folders[folder] = true
		}
	}

	var files []file
	source := os.DirFS(c.Dir)
	err := fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		isNotice := slices.ContainsFunc(strings.Split(name, "/"), noticeName.MatchString)
		switch {
		case entry.IsDir() && !isNotice && !folders[name]:
			return fs.SkipDir
		case entry.IsDir() || !isNotice || path.Ext(name) == ".go":
			return nil
		}
		content, err := fs.ReadFile(source, name)
		files = append(files, file{name: name, content: content})
		return err
	})
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(files, func(f file) bool { return licenceName.MatchString(f.name) }) {
		return nil, fmt.Errorf("%s is linked, but has no licence in %s", c.Path, c.Dir)
	}

	if name, ok := strayNotices[c.Path]; ok {
		content, err := fs.ReadFile(source, name)
		if err != nil {
			return nil, fmt.Errorf("a notice of %s has moved: %w", c.Path, err)
		}
		files = append(files, file{name: name, content: content})
	}
	return inFolder(c.Path, files), nil
}
