// Release builds Sepal's archives, its Python wheels and their checksums. In the root of a checkout:
//
//	go -C tools run ./release -out /absolute/folder [-version v1.2.3] [linux/amd64 ...]
//
// An archive is the module's source, with programs in bin/, the C header in include/ and the C library in lib/.
// A wheel is the package in python/, with the C library. Each has the licences of what it links.
// The same files, version, Go release and C compiler give the same bytes. See docs/install.md.
package main

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

var allTargets = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

// A request is what the command line asks for.
type request struct {
	out, version string
	wheelOnly    bool
	targets      []string
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("release: ")

	var asked request
	flag.StringVar(&asked.out, "out", "dist", "the `folder` to write to; a relative one starts at the checkout's root")
	flag.StringVar(&asked.version, "version", "", "the version to stamp (default: what git describe says)")
	flag.BoolVar(&asked.wheelOnly, "wheel-only", false, "build no archives or checksums, and fail for a target that has no C compiler")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: go -C tools run ./release [flags] [target ...]\nThe targets are by default %s.\n", strings.Join(allTargets, " "))
		flag.PrintDefaults()
	}
	flag.Parse()

	if asked.targets = flag.Args(); len(asked.targets) == 0 {
		asked.targets = allTargets
	}
	if err := run(asked); err != nil {
		log.Fatal(err)
	}
}

// run writes the downloads, and prints the path of each.
func run(asked request) error {
	for _, target := range asked.targets {
		if !slices.Contains(allTargets, target) {
			return fmt.Errorf("unknown target %q; after the flags, name some of %s", target, strings.Join(allTargets, ", "))
		}
	}

	r, err := describe(asked.version)
	if err != nil {
		return err
	}
	produce := r.wheelAlone
	if !asked.wheelOnly {
		if r.source, err = readSource(r.root); err != nil {
			return err
		}
		produce = r.downloads
	}

	out := asked.out
	if !filepath.IsAbs(out) {
		out = filepath.Join(r.root, out)
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}

	var sums bytes.Buffer
	for _, target := range slices.Compact(slices.Sorted(slices.Values(asked.targets))) {
		downloads, err := produce(target)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		for _, f := range downloads {
			if err := replace(filepath.Join(out, f.name), f.content); err != nil {
				return err
			}
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(f.content), f.name)
			fmt.Println(filepath.Join(out, f.name))
		}
	}

	if asked.wheelOnly {
		return nil
	}
	return replace(filepath.Join(out, "SHA256SUMS"), sums.Bytes())
}

// replace writes a file whole or not at all.
func replace(path string, content []byte) error {
	defer os.Remove(path + ".tmp")
	if err := os.WriteFile(path+".tmp", content, 0o666); err != nil {
		return err
	}
	return os.Rename(path+".tmp", path)
}
