package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"strings"
	"testing"
	"time"
)

// .ci/install unpacks and runs a tar archive, but no Windows one.
func TestZipKeepsContentModeAndDate(t *testing.T) {
	date := time.Date(2026, 1, 2, 3, 4, 6, 0, time.UTC)
	files := []file{{"bin/runner.exe", []byte("program"), true}, {"docs/lua.md", []byte("page"), false}}
	packed, err := packZip(inFolder("sepal", files), date)
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range files {
		content, err := fs.ReadFile(archive, "sepal/"+want.name)
		if got := archive.File[i]; err != nil || !bytes.Equal(content, want.content) || got.Mode() != want.mode() || !got.Modified.Equal(date) {
			t.Errorf("%s came back as %q, %v, %v, %v", want.name, content, got.Mode(), got.Modified, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	if err := run(request{out: t.TempDir(), version: "v1.0.0", targets: []string{"plan9/386"}}); err == nil || !strings.Contains(err.Error(), "unknown target") {
		t.Errorf("an unknown target gave %v", err)
	}
	if err := run(request{out: t.TempDir(), version: "v1 -X main.other=1", targets: allTargets}); err == nil {
		t.Error("a version with spaces was taken")
	}
}
