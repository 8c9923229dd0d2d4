package main

import (
	"bytes"
	"debug/elf"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// versionParts splits v1.2.3-rc.1-4-gabcdef into the release, the kind and number of a pre-release, and the rest.
	versionParts = regexp.MustCompile(`^(\d+(?:\.\d+)+|v\d+(?:\.\d+)*)(?:[-.]?(alpha|beta|rc)\.?(\d+))?(?:[-+._](.*))?$`)
	preReleases  = map[string]string{"alpha": "a", "beta": "b", "rc": "rc"}
	word         = regexp.MustCompile(`[0-9a-z]+`)
)

// pythonVersion writes a version as Python's packaging wants it. What has no meaning there becomes a local label,
// after a +; so a bare commit is version 0 with a label.
func pythonVersion(version string) string {
	public, label := "0", strings.ToLower(version)
	if parts := versionParts.FindStringSubmatch(label); parts != nil {
		public, label = strings.TrimPrefix(parts[1], "v")+preReleases[parts[2]]+parts[3], parts[4]
	}

	if words := word.FindAllString(label, -1); words != nil {
		return public + "+" + strings.Join(words, ".")
	}
	return public
}

// wheelProcessors are Python's names for the processor of each target.
var wheelProcessors = map[string]string{
	"linux/amd64": "x86_64", "linux/arm64": "aarch64",
	"darwin/amd64": "x86_64", "darwin/arm64": "arm64",
	"windows/amd64": "amd64", "windows/arm64": "arm64",
}

// platformTag tells pip on which machines a library will load.
func platformTag(target string, library []byte) (string, error) {
	processor := wheelProcessors[target]
	switch system, _, _ := strings.Cut(target, "/"); system {
	case "windows":
		return "win_" + processor, nil
	case "darwin":
		return "macosx_" + strings.ReplaceAll(oldestMacOS, ".", "_") + "_" + processor, nil
	}

	object, err := elf.NewFile(bytes.NewReader(library))
	if err != nil {
		return "", fmt.Errorf("reading the library: %w", err)
	}
	symbols, err := object.ImportedSymbols()
	if err != nil {
		return "", fmt.Errorf("reading the library: %w", err)
	}
	return linuxTag(symbols) + "_" + processor, nil
}

// oldestGlibc is the lowest minor version of glibc 2 that pip knows on both processors.
const oldestGlibc = 17

// linuxTag names the newest glibc that a symbol needs. Without glibc, the tag can promise only the builder's machine.
func linuxTag(symbols []elf.ImportedSymbol) string {
	var minors []int
	for _, symbol := range symbols {
		var minor int
		if _, err := fmt.Sscanf(symbol.Version, "GLIBC_2.%d", &minor); err == nil {
			minors = append(minors, minor)
		}
	}

	if minors == nil {
		return "linux"
	}
	return fmt.Sprint("manylinux_2_", max(oldestGlibc, slices.Max(minors)))
}
