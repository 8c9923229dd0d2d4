package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"debug/buildinfo"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unpack returns the content of each file of an archive or a wheel, by its name below the top folder.
func unpack(t *testing.T, download file) map[string][]byte {
	contents := map[string][]byte{}
	add := func(name string, content []byte, err error) {
		check(t, err)
		_, name, _ = strings.Cut(name, "/")
		contents[name] = content
	}

	if !strings.HasSuffix(download.name, ".tar.gz") {
		archive, err := zip.NewReader(bytes.NewReader(download.content), int64(len(download.content)))
		check(t, err)
		for _, entry := range archive.File {
			content, err := fs.ReadFile(archive, entry.Name)
			add(entry.Name, content, err)
		}
		return contents
	}

	stream, err := gzip.NewReader(bytes.NewReader(download.content))
	check(t, err)
	for archive := tar.NewReader(stream); ; {
		header, err := archive.Next()
		if err == io.EOF {
			return contents
		}
		check(t, err)
		content, err := io.ReadAll(archive)
		add(header.Name, content, err)
	}
}

// The linker's own record, in each program and library, says what must be credited.
func TestDownloadsCreditAllThatTheyLink(t *testing.T) {
	r, err := describe("v0.0.0-check")
	check(t, err)
	downloads, err := r.downloads(runtime.GOOS + "/" + runtime.GOARCH)
	check(t, err)

	for _, download := range downloads {
		contents := unpack(t, download)
		linked := map[string]string{}
		for _, content := range contents {
			if info, err := buildinfo.Read(bytes.NewReader(content)); err == nil {
				linked[goItself] = info.GoVersion
				for _, module := range info.Deps {
					linked[module.Path] = module.Version
				}
			}
		}
		if linked["google.golang.org/grpc"] == "" {
			t.Fatalf("no program of %s was read", download.name)
		}

		for module, version := range linked {
			if !slices.ContainsFunc([]string{"LICENSE", "LICENSE.md", "LICENSE.txt", "COPYING"}, func(name string) bool {
				return len(contents["licenses/"+module+"/"+name]) > 0
			}) {
				t.Errorf("%s lacks the licence of %s", download.name, module)
			}
			if !bytes.Contains(contents["licenses/README.txt"], []byte("\n"+module+" "+version+"\n")) {
				t.Errorf("the index of %s lacks %s %s", download.name, module, version)
			}
		}

		for name, words := range map[string]string{
			"codeberg.org/go-fonts/liberation/LICENSE-SIL":           "SIL OPEN FONT LICENSE",
			"golang.org/x/image/font/gofont/ttfs/README":             "Bigelow & Holmes",
			"github.com/golang/freetype/licenses/ftl.txt":            "FreeType Project",
			"google.golang.org/grpc/NOTICE.txt":                      "gRPC authors",
			"gonum.org/v1/gonum/THIRD_PARTY_LICENSES/Cephes-LICENSE": "Moshier",
			"go/PATENTS": "Google",
		} {
			if !bytes.Contains(contents["licenses/"+name], []byte(words)) {
				t.Errorf("%s lacks %s", download.name, name)
			}
		}
	}
}

// Only on Windows does the runner's command line link mousetrap.
func TestNoticesFollowTheTarget(t *testing.T) {
	r, err := describe("v0.0.0-check")
	check(t, err)
	for _, target := range allTargets {
		notices, err := r.notices(programsBuild(target))
		check(t, err)
		credited := slices.ContainsFunc(notices, func(f file) bool { return strings.HasSuffix(f.name, "/mousetrap/LICENSE") })
		if credited != strings.HasPrefix(target, "windows/") {
			t.Errorf("%s credits mousetrap: %v", target, credited)
		}
	}
}

func TestNoticesOfOneModule(t *testing.T) {
	folder := t.TempDir()
	write := func(names ...string) {
		for _, name := range names {
			check(t, os.MkdirAll(filepath.Dir(filepath.Join(folder, name)), 0o777))
			check(t, os.WriteFile(filepath.Join(folder, name), []byte(name), 0o666))
		}
	}
	module := &component{Path: "m", Dir: folder, packages: []string{filepath.Join(folder, "used", "deep")}}

	write("NOTICE", "license.go", "README", "used/LICENSE", "used/deep/code.go", "unused/LICENSE")
	if _, err := module.notices(); err == nil || !strings.Contains(err.Error(), "m is linked, but has no licence") {
		t.Errorf("a module with no licence gave %v", err)
	}

	write("COPYING")
	notices, err := module.notices()
	check(t, err)
	got := map[string]string{}
	for _, f := range notices {
		got[f.name] = string(f.content)
	}
	if want := map[string]string{"m/COPYING": "COPYING", "m/NOTICE": "NOTICE", "m/used/LICENSE": "used/LICENSE"}; !maps.Equal(got, want) {
		t.Errorf("the notices are %v, not %v", got, want)
	}
}
