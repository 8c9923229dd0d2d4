package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// downloads builds a target's archive and, if it has a C library, its wheel.
func (r release) downloads(target string) ([]file, error) {
	builds := []build{programsBuild(target)}
	programs, err := r.compile(builds[0])
	if err != nil {
		return nil, err
	}
	built := inFolder("bin", programs)

	var wheels []file
	if b, err := libraryBuild(target); err != nil {
		log.Printf("%s gets no C library and no wheel: %v", target, err)
	} else {
		library, wheel, err := r.libraryAndWheel(b)
		if err != nil {
			return nil, err
		}
		builds = append(builds, b)
		built = append(built, library.in("lib"))
		wheels = append(wheels, wheel)
	}

	notices, err := r.notices(builds...)
	if err != nil {
		return nil, err
	}
	archive, err := r.archive(target, slices.Concat(built, notices))
	return append([]file{archive}, wheels...), err
}

// archive packs what was built for a target, with the source and the C header.
func (r release) archive(target string, built []file) (file, error) {
	header, err := os.ReadFile(filepath.Join(r.root, "cmd", "libsepal", "sepal.h"))
	if err != nil {
		return file{}, err
	}
	files := slices.Concat(r.source, built, []file{{name: "include/sepal.h", content: header}})

	folder := fmt.Sprintf("sepal-%s-%s", r.version, strings.ReplaceAll(target, "/", "-"))
	suffix, pack := ".tar.gz", packTar
	if strings.HasPrefix(target, "windows/") {
		suffix, pack = ".zip", packZip
	}
	packed, err := pack(inFolder(folder, files), r.date)
	return file{name: folder + suffix, content: packed}, err
}
