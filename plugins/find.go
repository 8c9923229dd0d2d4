package plugins

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/internal/suggest"
)

const (
	pathVariable = "SEPAL_PLUGIN_PATH"
	filePrefix   = "sepal-plugin-"
)

// Entry is a plugin that Open would find.
type Entry struct {
	Name string
	// File is the executable, and is empty for a bundled plugin.
	File string
}

// List returns the plugins that Open would find, sorted by name. It starts none of them.
func List(c Config) []Entry {
	found := map[string]string{}
	folders, _ := c.folders()
	for _, folder := range slices.Backward(folders) {
		files, _ := os.ReadDir(folder) // As on any search path, a folder may be absent.
		for _, file := range files {
			name, ok := strings.CutPrefix(file.Name(), filePrefix)
			if runtime.GOOS == "windows" {
				name = strings.TrimSuffix(name, filepath.Ext(name))
			}
			if ok && name != "" {
				if path, err := exec.LookPath(filepath.Join(folder, filePrefix+name)); err == nil {
					found[name] = path
				}
			}
		}
	}
	for _, p := range c.Bundled {
		found[p.Name] = ""
	}
	var entries []Entry
	for _, name := range sortedKeys(found) {
		entries = append(entries, Entry{name, found[name]})
	}
	return entries
}

func (c Config) folders() (searched, ignored []string) {
	path := c.Path
	if path == nil {
		path = filepath.SplitList(os.Getenv(pathVariable))
	}
	for _, folder := range path {
		if filepath.IsAbs(folder) {
			searched = append(searched, folder)
		} else {
			ignored = append(ignored, folder)
		}
	}
	return searched, ignored
}

// find returns the absolute path of a plugin's executable.
func find(name string, c Config) (string, error) {
	if strings.ContainsAny(name, "/"+string(filepath.Separator)) {
		file, err := filepath.Abs(name)
		if err == nil {
			file, err = exec.LookPath(file)
		}
		if err != nil {
			return "", named(name, fmt.Errorf("a name with a slash must be the path of an executable, and is not looked for in %s: %w", pathVariable, err), "")
		}
		return file, nil
	}
	var names []string
	for _, entry := range List(c) {
		if names = append(names, entry.Name); entry.Name == name {
			return entry.File, nil
		}
	}
	if meant := nameMeant(name, names); meant != "" {
		return "", fmt.Errorf("unknown plugin %q; did you mean %q?\nA name with no slash is looked for among the bundled plugins and, "+
			"after the prefix %s, in %s; never in the working folder", name, meant, filePrefix, pathVariable)
	}
	searched, ignored := c.folders()
	where := "which names no folder"
	if len(searched) > 0 {
		where = strings.Join(searched, ", ")
	}
	if len(ignored) > 0 {
		where += fmt.Sprintf("; the entries %q are ignored, since they are not absolute", ignored)
	}
	for _, folder := range searched {
		file := filepath.Join(folder, filePrefix+name)
		if _, err := os.Stat(file); err == nil {
			where += fmt.Sprintf("; %s is not executable", file)
		}
	}
	return "", fmt.Errorf("%w\nIt is not bundled, and there is no executable %s%s in %s (%s)",
		suggest.Unknown("plugin", name, names), filePrefix, name, pathVariable, where)
}

// nameMeant returns the name by which Open would find a plugin that was named by its file, or that lies in the working
// folder. It returns "" if there is none.
func nameMeant(name string, installed []string) string {
	for _, file := range []string{"./" + name, "./" + filePrefix + name} {
		if _, err := exec.LookPath(file); err == nil {
			return file
		}
	}
	short, namesFile := strings.CutPrefix(name, filePrefix)
	switch {
	case !namesFile:
		return ""
	case slices.Contains(installed, short):
		return short
	}
	return "./" + name
}
