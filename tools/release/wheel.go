package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// packageFiles are the extensions of the Python package's own files. Whatever else lies among them stays out.
var packageFiles = []string{".py", ".lua", ".typed"}

// wheelAlone builds what pip asks for.
func (r release) wheelAlone(target string) ([]file, error) {
	b, err := libraryBuild(target)
	if err != nil {
		return nil, err
	}
	_, wheel, err := r.libraryAndWheel(b)
	return []file{wheel}, err
}

// libraryAndWheel builds the C library, and the Python package around it.
func (r release) libraryAndWheel(b build) (library, wheel file, err error) {
	built, err := r.compile(b)
	if err != nil {
		return library, wheel, err
	}
	notices, err := r.notices(b)
	if err != nil {
		return library, wheel, err
	}
	wheel, err = r.wheel(b.target, built[0], notices)
	return built[0], wheel, err
}

// wheel follows the "Binary distribution format" of the Python Packaging User Guide. The library is loaded by ctypes, so
// one wheel serves every version of Python.
func (r release) wheel(target string, library file, notices []file) (file, error) {
	platform, err := platformTag(target, library.content)
	if err != nil {
		return file{}, err
	}
	name, tag := "sepal-"+pythonVersion(r.version), "py3-none-"+platform

	sources, err := readFolder(filepath.Join(r.root, "python", "src", "sepal"), func(name string) bool {
		return slices.Contains(packageFiles, path.Ext(name))
	})
	if err != nil {
		return file{}, err
	}
	metadata, err := r.metadata(notices)
	if err != nil {
		return file{}, err
	}
	description := "Wheel-Version: 1.0\nGenerator: sepal-release\nRoot-Is-Purelib: false\nTag: " + tag + "\n"
	information := append(slices.Clone(notices), metadata, file{name: "WHEEL", content: []byte(description)})
	files := slices.Concat(inFolder("sepal", append(sources, library)), inFolder(name+".dist-info", information))

	listing, err := record(name+".dist-info/RECORD", files)
	if err != nil {
		return file{}, err
	}
	packed, err := packZip(append(files, listing), r.date)
	return file{name: name + "-" + tag + ".whl", content: packed}, err
}

// metadata adds to the fixed fields, in python/METADATA, those that depend on the build.
func (r release) metadata(notices []file) (file, error) {
	fixed, err := os.ReadFile(filepath.Join(r.root, "python", "METADATA"))
	if err != nil {
		return file{}, err
	}

	// 2.4 is the first version of the metadata to name licence files.
	text := fmt.Appendf(nil, "Metadata-Version: 2.4\nVersion: %s\n%s\n", pythonVersion(r.version), bytes.TrimSpace(fixed))
	for _, notice := range notices {
		text = fmt.Appendf(text, "License-File: %s\n", strings.TrimPrefix(notice.name, noticesFolder+"/"))
	}
	return file{name: "METADATA", content: text}, nil
}

// record lists each file with its hash and size, and itself with neither.
func record(name string, files []file) (file, error) {
	var rows [][]string
	for _, f := range files {
		hash := sha256.Sum256(f.content)
		rows = append(rows, []string{f.name, "sha256=" + base64.RawURLEncoding.EncodeToString(hash[:]), strconv.Itoa(len(f.content))})
	}

	var text bytes.Buffer
	err := csv.NewWriter(&text).WriteAll(append(rows, []string{name, "", ""}))
	return file{name: name, content: text.Bytes()}, err
}
