package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var sample = release{version: "v1.2.3", time: time.Date(2026, 3, 4, 5, 6, 8, 0, time.UTC)}

func sampleContents(t target) ([]file, error) {
	return []file{{"dmgt", []byte(t), true}, {"completions/_dmgt", []byte("script"), false}}, nil
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// members describes the files of an archive, in its order.
func members(name string, archive []byte) (list []string) {
	add := func(name string, info fs.FileInfo, r io.Reader) {
		list = append(list, fmt.Sprint(name, " ", info.Mode(), info.ModTime().UTC(), " ", string(must(io.ReadAll(r)))))
	}
	if strings.HasSuffix(name, ".zip") {
		for _, f := range must(zip.NewReader(bytes.NewReader(archive), int64(len(archive)))).File {
			add(f.Name, f.FileInfo(), must(f.Open()))
		}
		return list
	}
	r := tar.NewReader(must(gzip.NewReader(bytes.NewReader(archive))))
	for header, err := r.Next(); err != io.EOF; header, err = r.Next() {
		add(must(header, err).Name, header.FileInfo(), r)
	}
	return list
}

func TestArchivesAndChecksums(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "dist")
	must(sample.write(dir, []target{"darwin/arm64", "windows/amd64"}, sampleContents))
	var sums string
	for _, c := range []struct{ target, folder, extension string }{
		{"darwin/arm64", "dmgt_v1.2.3_darwin_arm64", ".tar.gz"},
		{"windows/amd64", "dmgt_v1.2.3_windows_amd64", ".zip"},
	} {
		name := c.folder + c.extension
		archive := must(os.ReadFile(filepath.Join(dir, name)))
		sums += fmt.Sprintf("%x  %s\n", sha256.Sum256(archive), name)
		want := []string{
			c.folder + "/completions/_dmgt -rw-r--r-- 2026-03-04 05:06:08 +0000 UTC script",
			c.folder + "/dmgt -rwxr-xr-x 2026-03-04 05:06:08 +0000 UTC " + c.target,
		}
		if got := members(name, archive); !slices.Equal(got, want) {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
	if got := string(must(os.ReadFile(filepath.Join(dir, sumsName)))); got != sums {
		t.Errorf("the checksums are %q, want %q", got, sums)
	}
}

func TestSameFilesGiveSameBytes(t *testing.T) {
	first := must(sample.write(t.TempDir(), targets, sampleContents))
	second := must(sample.write(t.TempDir(), targets, func(t target) ([]file, error) {
		files := must(sampleContents(t))
		slices.Reverse(files)
		return files, nil
	}))
	if !bytes.Equal(first, second) {
		t.Errorf("the checksums differ:\n%s\n%s", first, second)
	}
}

func TestFailedRunLeavesNoChecksums(t *testing.T) {
	dir, broken := t.TempDir(), errors.New("broken")
	must(sample.write(dir, targets, sampleContents))
	if _, err := sample.write(dir, targets, func(target) ([]file, error) { return nil, broken }); !errors.Is(err, broken) {
		t.Errorf("got %v, want %v", err, broken)
	}
	if _, err := os.Stat(filepath.Join(dir, sumsName)); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the earlier checksums remain: %v", err)
	}
}

func TestArguments(t *testing.T) {
	if got := must(choose(nil)); !slices.Equal(got, targets) {
		t.Errorf("no names chose %s", got)
	}
	if got := must(choose([]string{"linux/arm64", "linux/arm64"})); !slices.Equal(got, []target{"linux/arm64"}) {
		t.Errorf("linux/arm64 chose %s", got)
	}
	if _, err := choose([]string{"linux/s390x"}); err == nil {
		t.Error("an unknown target was accepted")
	}
	for _, version := range []string{"../v1", "v1 -X a=b", "-v1"} {
		if _, err := describe(version); err == nil || !strings.Contains(err.Error(), "expected letters") {
			t.Errorf("version %q: got %v", version, err)
		}
	}
}
