package main

import (
	"io/fs"
	"os"
)

// A file is an entry of an archive. It has no owner or date of its own, so that the archive is reproducible.
type file struct {
	name       string
	content    []byte
	executable bool
}

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

// in returns the file as an entry of a folder.
func (f file) in(folder string) file {
	f.name = folder + "/" + f.name
	return f
}

func inFolder(folder string, files []file) []file {
	moved := make([]file, len(files))
	for i, f := range files {
		moved[i] = f.in(folder)
	}
	return moved
}

// readFolder reads the wanted files at any depth of a folder, in the order of their names.
func readFolder(folder string, wanted func(name string) bool) (files []file, err error) {
	source := os.DirFS(folder)
	err = fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !wanted(name) {
			return err
		}
		content, err := fs.ReadFile(source, name)
		files = append(files, file{name: name, content: content})
		return err
	})
	return files, err
}
