package main

import (
	"debug/elf"
	"testing"
)

func TestPythonVersion(t *testing.T) {
	for version, want := range map[string]string{
		"v1.2.3":                  "1.2.3",
		"1.2":                     "1.2",
		"v1.2.3-rc.1":             "1.2.3rc1",
		"v1.2.3-beta2-4-gABC":     "1.2.3b2+4.gabc",
		"v1.2.3-4-gabcdef0-dirty": "1.2.3+4.gabcdef0.dirty",
		"a7603c0":                 "0+a7603c0",
		"7603120":                 "0+7603120",
		"7a603c0-dirty":           "0+7a603c0.dirty",
	} {
		if got := pythonVersion(version); got != want {
			t.Errorf("%s became %s, not %s", version, got, want)
		}
	}
}

// .ci/python installs the wheel of this machine, but no other.
func TestPlatformTags(t *testing.T) {
	for target, want := range map[string]string{
		"darwin/amd64": "macosx_12_0_x86_64", "darwin/arm64": "macosx_12_0_arm64", "windows/amd64": "win_amd64", "windows/arm64": "win_arm64",
	} {
		if got, err := platformTag(target, nil); got != want {
			t.Errorf("%s has the tag %s (%v), not %s", target, got, err, want)
		}
	}

	for want, symbols := range map[string][]elf.ImportedSymbol{
		"manylinux_2_34": {{Version: "GLIBC_2.4"}, {Version: "GLIBC_2.34"}, {Version: "GLIBC_2.2.5"}, {}},
		"manylinux_2_17": {{Version: "GLIBC_2.3.4"}},
		"linux":          {{}},
	} {
		if got := linuxTag(symbols); got != want {
			t.Errorf("%v have the tag %s, not %s", symbols, got, want)
		}
	}
}
