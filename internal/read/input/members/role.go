package members

import (
	"path"
	"slices"
	"strings"
	"unicode"
)

// A role is what a file's name says that it holds.
type role int

const (
	hidden    role = iota // by convention nobody's business
	document              // about the graph
	companion             // of a file that another reader opens
	attribute             // a table of vertices, labels or features
	unknown
	graph
)

// Lists of words, with a space at either end.
const (
	wrapperExts = " .gz .gzip .bgz .bz2 .xz .zst .zstd .lz4 "
	// Of formats that hold a whole graph, and are not cut into parts.
	wholeExts     = " gml graphml gexf mtx net paj pajek graph metis chaco gr col clq dimacs adj ligra "
	edgeExts      = " edges edge edgelist el wel e adjlist cites links arcs "
	companionExts = " properties offsets obl deg "
	documentExts  = " md rst html htm pdf bib cff tex rtf doc docx xls xlsx ods png jpg jpeg gif svg eps ps json yaml yml toml" +
		" md5 md5sums sha1 sha256 sha512 sig asc log py r m sh ipynb npy npz pkl pickle mat "
	attributeExts = " v clu vec per nam xy xyz co content ids map "
	documentStems = " license licence licenses copying copyright notice changelog manifest meta metadata description" +
		" checksums md5sum md5sums sha256sums "

	edgeWords      = " edge edges edgelist edgelists links relationships rels arcs "
	attributeWords = " node nodes nodelist vertex vertices label labels nodelabels feat feature features featnames egofeat" +
		" target targets attributes attrs circles community communities cmty clusters truth groundtruth truepartition" +
		" membership classes categories genres mapping idmap names nodename coord coords coordinates indicator types "
)

func among(word, list string) bool {
	return word != "" && !strings.Contains(word, " ") && strings.Contains(list, " "+word+" ")
}

// A name is a path in lower case, without the extensions of wrappers.
type name struct{ dir, stem, ext string }

func parse(file string) name {
	dir, base := path.Split(strings.ToLower(file))
	base = TrimWrappers(base)
	ext := strings.TrimPrefix(path.Ext(base), ".")
	if ext != "" && strings.Trim(ext, "0123456789") == "" {
		return name{dir, base, ""} // a part's number
	}
	return name{dir, strings.TrimSuffix(base, path.Ext(base)), ext}
}

// TrimWrappers returns a file's name without the extensions that compression adds.
func TrimWrappers(file string) string {
	for among(strings.ToLower(path.Ext(file)), wrapperExts) {
		file = strings.TrimSuffix(file, path.Ext(file))
	}
	return file
}

// Hidden reports whether a file or directory is one that tools leave beside data.
func Hidden(base string) bool {
	return strings.HasPrefix(base, ".") || strings.HasPrefix(base, "_") || strings.HasSuffix(base, "_$folder$") ||
		among(strings.ToLower(base), " thumbs.db desktop.ini ")
}

func (n name) whole() bool {
	return among(n.ext, wholeExts) || n.konect("out") || n.ext == "xml" && among(parse(n.stem).ext, wholeExts)
}

// konect reports whether n is kind.NAME, as opposed to a name such as out.txt.
func (n name) konect(kind string) bool {
	return strings.HasPrefix(n.stem, kind+".") || n.stem == kind && n.ext != "" && !among(n.ext, " txt csv tsv dat parquet ")
}

func (n name) part() bool {
	return strings.HasPrefix(n.stem, "part") && strings.ContainsAny(n.stem, "0123456789")
}

// roleOf judges a file. The words of root, a directory above it, do not count.
func roleOf(file, root string) role {
	n := parse(file)
	folder := path.Base(n.dir)
	switch {
	case slices.ContainsFunc(strings.Split(file, "/"), Hidden):
		return hidden
	case strings.HasPrefix(n.stem, "readme") || n.ext == "readme" || among(n.stem, documentStems) || n.konect("meta"):
		return document
	case n.konect("out"):
		return graph
	case among(n.ext, documentExts):
		return document
	case among(n.ext, companionExts):
		return companion
	case n.konect("ent") || n.konect("rel") || among(n.ext, attributeExts) || among(n.ext, attributeWords) || strings.HasPrefix(n.stem, "num-"):
		return attribute
	case n.whole() && (n.ext != "mtx" || n.stem == folder) || among(n.ext, edgeExts):
		return graph
	}
	// The last word that says anything decides: node_edges, but edge_labels.
	words := strings.FieldsFunc(strings.TrimPrefix(n.dir, strings.ToLower(root))+n.stem, func(r rune) bool { return !unicode.IsLetter(r) && r != '=' })
	for _, word := range slices.Backward(words) {
		word = word[strings.LastIndex(word, "=")+1:] // Hive's key=value
		switch {
		case among(word, attributeWords):
			return attribute
		case among(word, edgeWords) || strings.HasPrefix(word, "edges"):
			return graph
		}
	}
	if n.ext == "mtx" {
		return graph
	}
	return unknown
}

// shape returns what the names of one graph's parts have in common: it leaves out
// numbers, random ids, the letters that split counts with, and Hive's directories.
func (n name) shape() string {
	var shape strings.Builder
	for dir := range strings.SplitSeq(n.dir, "/") {
		if dir != "" && !strings.Contains(dir, "=") {
			shape.WriteString(dir + "/")
		}
	}
	words := strings.FieldsFunc(n.stem, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if n.part() && words[0] == "part" {
		words = words[:1]
	}
	for i, word := range words {
		isID := len(word) >= 4 && strings.Trim(word, "0123456789abcdef") == ""
		isCounter := i == len(words)-1 && !n.whole() && (len(word) <= 2 || len(word) == 3 && word[0] == 'x')
		if !isID && !isCounter {
			shape.WriteString(strings.Join(strings.FieldsFunc(word, unicode.IsDigit), ""))
		}
	}
	if n.whole() {
		shape.WriteString("." + n.ext)
	}
	return shape.String()
}
