package table

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

var errClosed = errors.New("the table is already closed")

// A layout is what a file's name asks for.
type layout struct {
	extension string // the one before that of the codec, in lower case
	separator byte
	codec     *codec // nil for plain text
	parquet   bool
}

// unwritable are extensions under which plain text would be mislabelled.
var unwritable = []string{".bz2", ".xz", ".lzma", ".zip", ".7z", ".tar", ".tgz", ".xlsx", ".xls", ".json", ".jsonl", ".html", ".pdf", ".feather", ".arrow"}

func layoutOf(path string) layout {
	name := strings.ToLower(path)
	l := layout{extension: filepath.Ext(name), separator: '\t'}
	if l.codec = codecs[l.extension]; l.codec != nil {
		l.extension = filepath.Ext(strings.TrimSuffix(name, l.extension))
	}
	if l.extension == ".csv" {
		l.separator = ','
	}
	l.parquet = l.extension == ".parquet"
	return l
}

// Extension returns the extension that gives the format of path, in lower case,
// and reports whether one for compression follows it.
func Extension(path string) (extension string, compressed bool) {
	l := layoutOf(path)
	return l.extension, l.codec != nil
}

// Check reports whether a table can be written under the name path. In any
// letter case, .csv is comma-separated, .parquet is Parquet, the extensions of some
// other formats are refused, and the rest are tab-separated. Adding .gz, .zst or
// .lz4 compresses text.
func Check(path string) error {
	ext, compressed := Extension(path)
	if compressed && ext == ".parquet" {
		return vfs.Error(path, errors.New("a Parquet file is compressed inside; end the name with .parquet"))
	}
	if slices.Contains(unwritable, ext) || codecs[ext] != nil {
		return vfs.Error(path, fmt.Errorf("cannot write %s here; use .parquet, or .tsv or .csv, alone or with one of .gz, .zst and .lz4 added", ext))
	}
	return nil
}

// packers returns how many buffers may be on their way to the file at once.
func (l layout) packers(threads int) int {
	if l.parquet {
		return min(threads, (allCodecBytes-parquetFileBytes)/pageCodecBytes)
	}
	if l.codec == nil {
		return min(threads, 2)
	}
	return min(threads, int(allCodecBytes/l.codec.memory))
}
