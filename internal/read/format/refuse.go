package format

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/dmgt-go/dmgt/internal/read/format/reading"
	"github.com/dmgt-go/dmgt/internal/read/input"
)

// The functions here say why content is no graph, or return an empty string.

const (
	unpackFirst = ", which cannot be read; unpack it first"
	writeAsText = ", which cannot be read; write the edges as CSV or Parquet"
	noGraph     = ", not a graph"
	fetchAgain  = "; the download failed, so fetch the file itself"

	// sureMagic is the length of a magic that raw pairs do not start with by chance.
	sureMagic = 6
)

var foreignFiles = [...]struct{ magic, cause string }{
	{"7z\xbc\xaf\x27\x1c", "a 7z archive" + unpackFirst},
	{"Rar!\x1a\x07", "a rar archive" + unpackFirst},
	{"PK\x07\x08", "a part of a split zip archive" + unpackFirst},
	{"PK\x03\x04", "a zip archive that is cut short or corrupt"},
	{"\x1f\x9d", "a .Z file of the compress command" + unpackFirst},
	{"\xff\x06\x00\x00sNaPpY", "snappy data" + unpackFirst},
	{"\x82SNAPPY\x00", "snappy data" + unpackFirst},
	{"LZIP\x01", "lzip data" + unpackFirst},
	{"\x89LZO\x00\r\n", "lzop data" + unpackFirst},
	{"\x5d\x00\x00\x80\x00", "an .lzma file" + unpackFirst},
	{"%PDF-1.", "a PDF document" + noGraph},
	{"%PDF-2.", "a PDF document" + noGraph},
	{"%!PS-Adobe", "a PostScript document" + noGraph},
	{"{\\rtf1", "an RTF document; save it as plain text"},
	{"\x89PNG\r\n", "a PNG image" + noGraph},
	{"\xff\xd8\xff", "a JPEG image" + noGraph},
	{"GIF87a", "a GIF image" + noGraph},
	{"GIF89a", "a GIF image" + noGraph},
	{"II*\x00", "a TIFF image" + noGraph},
	{"MM\x00*", "a TIFF image" + noGraph},
	{"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook (xls) or another Office document" + writeAsText},
	{"\x89HDF\r\n", "an HDF5 file" + writeAsText},
	{"MATLAB 5.0 MAT", "a MATLAB file" + writeAsText},
	{"MATLAB 7.3 MAT", "a MATLAB file" + writeAsText},
	{"\x93NUMPY", "a NumPy array (npy)" + writeAsText},
	{"\x80\x02", "a Python pickle" + writeAsText},
	{"\x80\x03", "a Python pickle" + writeAsText},
	{"\x80\x04", "a Python pickle" + writeAsText},
	{"\x80\x05", "a Python pickle" + writeAsText},
	{"SQLite format 3\x00", "an SQLite database" + writeAsText},
	{"ARROW1\x00", "an Arrow or Feather file" + writeAsText},
	{"Obj\x01\x04", "an Avro file" + writeAsText},
	{"X\n\x00\x00\x00", "an R data file" + writeAsText},
	{"RDX2\nX", "an R data file" + writeAsText},
	{"RDX3\nX", "an R data file" + writeAsText},
	{"PAR1\x15", "a Parquet file; read it with --format parquet"},
}

// foreign knows other programs' files by their magic.
func foreign(head []byte, binary bool) string {
	for _, f := range foreignFiles {
		if !bytes.HasPrefix(head, []byte(f.magic)) {
			continue
		}
		if len(f.magic) >= sureMagic {
			return f.cause
		} else if !binary {
			return f.cause + " (or, if it is raw pairs of ids, add --format pairs32 or pairs64)"
		}
	}
	return ""
}

// notText finds binary data by its control characters. Those that separate
// fields, such as Hive's, and the escapes of terminals do not count.
func notText(head []byte) string {
	controls := 0
	for _, b := range head {
		if b > 3 && b < '\t' || b > '\r' && b < 0x1a {
			controls++
		}
	}
	if bytes.IndexByte(head, 0) >= 0 || controls > 1+len(head)/64 {
		return "binary data of no known format; if it is raw little-endian pairs of ids, add --format pairs32 or --format pairs64"
	}
	return ""
}

// failedDownload knows what gets saved in place of a file.
func failedDownload(c *input.Content) string {
	text := strings.ToLower(strings.TrimSpace(string(c.Head())))
	first := text[:strings.IndexAny(text+"\n", "\r\n")]
	switch root := rootElement(text); {
	case strings.HasPrefix(first, "version https://git-lfs.") || strings.HasPrefix(first, "version https://hawser."):
		return "a Git LFS pointer, not the data; fetch that with 'git lfs pull'"
	case strings.Contains(first, "/annex/objects/") && !strings.ContainsAny(text, " \t,;|"):
		return "a git-annex pointer, not the data; fetch that with 'git annex get'"
	case strings.HasPrefix(root, "!doctype html") || slices.Contains([]string{"html", "head", "body", "title", "meta", "script", "h1"}, root):
		return "an HTML page" + noGraph + fetchAgain
	case root == "error" || root == "errorresponse":
		return "a server's XML error message" + noGraph + fetchAgain
	case strings.HasPrefix(first, "http/1.1 ") || strings.HasPrefix(first, "http/1.0 ") || strings.HasPrefix(first, "http/2 "):
		return "a server's reply with its HTTP headers" + fetchAgain
	case isServerError(first):
		// Over many more lines, such words are ids.
		if body, _ := c.Peek(input.PeekBytes); len(body) < input.PeekBytes && bytes.Count(bytes.TrimSpace(body), []byte("\n")) < 1+strings.Count(first, ":")*8 {
			return fmt.Sprintf("a server's error message, %s%s%s", reading.Quote(bytes.TrimSpace(body)), noGraph, fetchAgain)
		}
	}
	return ""
}

// rootElement returns the name of text's first tag, if only an XML declaration
// and comments come before it. For a document type it returns two words.
func rootElement(text string) string {
	for {
		switch text = strings.TrimSpace(text); {
		case strings.HasPrefix(text, "<?"):
			_, text, _ = strings.Cut(text, "?>")
		case strings.HasPrefix(text, "<!--"):
			_, text, _ = strings.Cut(text, "-->")
		case strings.HasPrefix(text, "<!doctype"):
			return strings.Join(strings.Fields(text[1:min(len(text), 32)]), " ")
		case strings.HasPrefix(text, "<"):
			return text[1:strings.IndexAny(text+">", "> \t\r\n")]
		default:
			return ""
		}
	}
}

// isServerError reports whether a line in lower case is the likes of "404: not found".
func isServerError(line string) bool {
	if strings.ContainsAny(line, ",;\t|") {
		return false
	}
	words := strings.FieldsFunc(line, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	marked := strings.HasPrefix(line, "error:") || strings.HasPrefix(line, "error code:")
	words = slices.DeleteFunc(words, func(word string) bool {
		status := len(word) == 3 && (word[0] == '4' || word[0] == '5') && strings.Trim(word, "0123456789") == ""
		marked = marked || status && strings.HasPrefix(line, word+": ") && strings.ContainsFunc(line, unicode.IsLetter)
		return status || word == "http" || word == "error"
	})
	phrase := strings.Join(words, " ") + " "
	return marked || strings.HasSuffix(phrase, "not found ") || slices.ContainsFunc([]string{
		"access denied ", "permission denied ", "forbidden ", "unauthorized ", "bad request ", "bad gateway ", "invalid request ",
		"internal server ", "service unavailable ", "gateway timeout ", "gateway time out ", "too many requests ", "rate limit ",
		"moved permanently ", "found redirecting ", "temporary redirect ", "no such file ", "invalid username or password ",
	}, func(known string) bool { return strings.HasPrefix(phrase, known) })
}

// notTable knows the structured text that no format has claimed, and that would
// otherwise be split into columns.
func notTable(head []byte) string {
	text := strings.Join(strings.Fields(string(head[:min(len(head), 256)])), "")
	switch {
	case strings.HasPrefix(text, "<?xml") || strings.HasPrefix(text, "<svg"):
		return "XML that is neither GraphML nor GEXF; if it is one of them, say so with --format"
	case strings.HasPrefix(text, `{"`) || strings.HasPrefix(text, `[{"`) || strings.HasPrefix(text, "[["):
		return "JSON, which may be a server's error message" + writeAsText
	}
	return ""
}
