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
)

// sumsName is the file of checksums, in the form that "sha256sum -c" reads.
const sumsName = "SHA256SUMS"

// A file is a member of an archive.
type file struct {
	name       string
	data       []byte
	executable bool
}

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

// write puts an archive for each target in dir, and then their checksums, which
// it returns. So a run that fails leaves no checksums.
func (r release) write(dir string, targets []target, contents func(target) ([]file, error)) (sums []byte, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	if err := os.Remove(filepath.Join(dir, sumsName)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, t := range targets {
		files, err := contents(t)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", t, err)
		}
		slices.SortFunc(files, func(a, b file) int { return strings.Compare(a.name, b.name) })
		system, arch := t.split()
		folder := fmt.Sprintf("dmgt_%s_%s_%s", r.version, system, arch)
		name, pack := folder+".tar.gz", r.packTar
		if system == "windows" {
			name, pack = folder+".zip", r.packZip
		}
		var archive bytes.Buffer
		if err := pack(&archive, folder, files); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if err := os.WriteFile(filepath.Join(dir, name), archive.Bytes(), 0o666); err != nil {
			return nil, err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive.Bytes()), name)
	}
	return sums, os.WriteFile(filepath.Join(dir, sumsName), sums, 0o666)
}

func (r release) packTar(w io.Writer, folder string, files []file) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, f := range files {
		header := &tar.Header{Name: folder + "/" + f.name, Size: int64(len(f.data)), Mode: int64(f.mode()), ModTime: r.time}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(f.data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func (r release) packZip(w io.Writer, folder string, files []file) error {
	archive := zip.NewWriter(w)
	for _, f := range files {
		header := &zip.FileHeader{Name: folder + "/" + f.name, Method: zip.Deflate, Modified: r.time}
		header.SetMode(f.mode())
		member, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := member.Write(f.data); err != nil {
			return err
		}
	}
	return archive.Close()
}
