package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var versionForm = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z._+-]*$`)

// A release is what the downloads of all targets share.
type release struct {
	root, version string
	date          time.Time // of the commit, and so of every file
	source        []file    // for archives only
}

func git(folder string, args ...string) (string, error) {
	command := exec.Command("git", args...)
	command.Dir, command.Stderr = folder, os.Stderr
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("git %s: %w; a release is built in a git checkout", args[0], err)
	}
	return strings.TrimSpace(string(output)), nil
}

// findRoot returns the folder above the tools' module, in which this program is run.
func findRoot() (string, error) {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("go env: %w", err)
	}
	tools := filepath.Dir(strings.TrimSpace(string(module)))
	if filepath.Base(tools) != "tools" {
		return "", errors.New("this must be run from Sepal's tools folder, as in: go -C tools run ./release")
	}
	return filepath.Dir(tools), nil
}

// hasHistory reports whether a folder is itself a repository, and one that git is there and willing to read.
func hasHistory(root string) bool {
	_, err := os.Stat(filepath.Join(root, ".git"))
	return err == nil && exec.Command("git", "-C", root, "rev-parse", "--verify", "HEAD").Run() == nil
}

// describe finds the root, the version and the date. It does without git, since pip may ask for a wheel in an unpacked
// archive.
func describe(version string) (r release, err error) {
	if version != "" && !versionForm.MatchString(version) {
		return r, fmt.Errorf("%q is no version: give -version one such as v1.2.3", version)
	}
	if r.root, err = findRoot(); err != nil {
		return r, err
	}
	if !hasHistory(r.root) {
		return release{root: r.root, version: cmp.Or(version, "unknown"), date: firstZipDate}, nil
	}

	if version == "" {
		described, err := git(r.root, "describe", "--tags", "--always", "--dirty")
		if err != nil {
			return r, err
		}
		return describe(described)
	}

	stamp, err := git(r.root, "log", "-1", "--no-show-signature", "--format=%ct")
	if err != nil {
		return r, err
	}
	seconds, err := strconv.ParseInt(stamp, 10, 64)
	r.version, r.date = version, time.Unix(seconds, 0).UTC()
	return r, err
}

// readSource takes the files that git tracks, as they are on the disk.
func readSource(root string) (source []file, err error) {
	listing, err := git(root, "ls-files", "--stage", "-z")
	if err != nil {
		return nil, err
	}

	for entry := range strings.SplitSeq(strings.TrimSuffix(listing, "\x00"), "\x00") {
		mode, name, _ := strings.Cut(entry, "\t")
		content, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			return nil, fmt.Errorf("git tracks a file that cannot be read: %w", err)
		}
		source = append(source, file{name, content, strings.HasPrefix(mode, "100755")})
	}
	return source, nil
}
