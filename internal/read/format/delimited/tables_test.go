package delimited_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/graphio"
	"github.com/dmgt-go/dmgt/internal/read/format/formattest"
)

// A table's want is its edges, or the start of its error from the line on. Its note
// is a part of the notes, or empty if there must be none.
type table struct{ name, flags, text, want, note string }

const triangle, names = "1-2 2-3 3-1", "a-b b-c c-a"

var tables = []table{
	{"empty", "", "", "", ""},
	{"blanks", "", "# c\r\n\r\n % c\n\t1 \t2 \r2\t3\t0.5 x\n3 1", triangle, ""},
	{"tabs and spaces", "", "1\t2\n2 3\n3\t1\n", triangle, ""},
	{"lined up with tabs", "", "a\t\tb\nb\t\tc\nc\t\ta\n", names, ""},
	{"pipes", "", "1 | 2\n2 | 3\n3 | 1\n", triangle, ""},
	{"comma and tab", "", "a,\tb\nb,\tc\nc,\ta\n", names, ""},
	{"decimal commas", "", "1;2;0,5\n2;3;1,5\n3;1;2,5\n", triangle, ""},
	{"decimal commas between blanks", "", "1 2 0,5\n2 3 1,5\n3 1 2,5\n", triangle, ""},
	{"dictionaries", "", "a b {'w': 1, 'c': 2}\nb c {'w': 1, 'c': 2}\nc a {}\n", names, ""},
	{"remarks", "", "a b # one, two\nb c\nc a\n", names, ""},
	{"names with commas", "", "Ash, A.|Elm, E.\nElm, E.|Fir, F.\n", "Ash, A.-Elm, E. Elm, E.-Fir, F.", ""},
	{"names with spaces", "", "New York\tSan José\nSan José\tLa Paz\n", "New York-San José San José-La Paz", ""},
	{"two separators", "", "a,b;c\nb,a;d\n", "a-b;c b-a;d", "sep=;"},
	{"declared separator", "", "sep=;\r\na,b;c\r\nc;d\r\n", "a,b-c c-d", ""},
	{"Hive", "", "a b\x01c\nc\x01d\n", "a b-c c-d", ""},
	{"Markdown", "", "```\n| from | to |\n|---|---|\n| a | b |\n```\n", "a-b", "line 1 is no row"},
	{"no-break spaces", "", "1,2\n2,3\u00a0\n3,1\n", triangle, ""},
	{"no-break space in a name", "", "a,b\nb\u00a0,a\n", "a-b b\u00a0-a", "line 2 has the id"},
	{"many comments", "", strings.Repeat("#so it goes on\n", 900) + "w,from,to\n9,1,2\n", "1-2", ""},
	{"end of a DOS file", "", "1 2\r\n\x1a", "1-2", ""},

	{"quotes", "", "from,to\n\"a,\"\"b\"\"\" , \"c\r\nd\"\n\"#e\",\" f\"\n", "#e- f a,\"b\"-c\r\nd", ""},
	{"quotes between blanks", "", "\"a, x\" \"b, y\"\n\"b, y\" \"c, z\"\n", "a, x-b, y b, y-c, z", ""},
	{"quotes in a name", "", "from\tto\n\"Al\" Ash\t5\" nail\n", "\"Al\" Ash-5\" nail", ""},
	{"backslashes", "", "from,to\n\"a \\\"b\\\", c\",d\n", "a \"b\", c-d", ""},
	{"quote in a comment", "", "1,2\n# so,\"it\n2,3\n3,1\n", triangle, ""},
	{"open quote", "", "from,to\na,b\n\"c,d\ne,f\n", "3: a quote is never closed", ""},
	{"line after a quoted line end", "", "from,to\n\"a\n\nb\",c\nd\n", "5: expected two ids", ""},
	{"guarded", "", "from,to\n'=1+1,'tis\n", "=1+1-'tis", ""},

	{"title", "", "Contacts, spring\n;;\nWeight;SOURCE;Target\n1,5; a ;b\n;;\n2;b;c\n1;c;a\n", names, "line 1 is no row"},
	{"title that fits", "", "Contacts, spring\nsource,target\na,b\n", "a-b", "line 1 is no row"},
	{"title over numbers", "", "Road network of 2020\n\n1 2\n2 3\n3 1\n", triangle, "line 1 is no row"},
	{"title over an unknown header", "", "Roads,,\nx,y,km\n1,2,9\n2,3,9\n3,1,9\n", triangle, "line 1 is no row"},
	{"only a header", "", "source,target\n", "", ""},
	{"Neo4j", "", ":TYPE|a:END_ID(P)|:START_ID(P)\nk|2|1\n", "1-2", ""},
	{"Neptune", "", "~id,~label,~from,~to\ne,k,a,b\n", "a-b", ""},
	{"columns numbered from 0", "", "f0,f1,f2\n1,2,9\n", "1-2", "--columns"},
	{"SNAP", "", "FromNodeId\tToNodeId\n1\t2\n", "1-2", ""},
	{"numbered names", "", "w,id_1,id_2\n9,1,2\n", "1-2", ""},
	{"times are no ends", "", "start,end,Source,Target\n5,6,1,2\n", "1-2", ""},
	{"ids before names", "", "source_name,target_name,source_id,target_id\na,b,1,2\n", "1-2", ""},
	{"likely names", "", "hash,from_address,to_address\nh,a,b\n", "a-b", "--columns"},
	{"unknown names", "", "when,payer,payee\n7,a,b\n8,b,c\n", "7-a 8-b", "--columns"},
	{"index", "", ",x,y\n0,1,2.0\n1,2,3.0\n", "1-2.0 2-3.0", "--columns"},
	{"R's short header", "", "\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n", "a-b b-c", "one cell short"},
	{"unnamed weights", "", "from,to\n1,2,7\n1,3,7\n", "1-2 1-3", "line 2 has more cells"},
	{"commented header", "", "#w,source,target\n9,1,2\n", "1-2", "comment in line 1"},
	{"commented names", "", "#node1\tnode2\na\tb\n", "a-b", ""},
	{"joined parts", "", "src,dst\n1,2\n\ufeffsrc,dst\n2,3\nsrc,dst\n3,1\n", triangle, ""},
	{"joined parts of names", "", "src,dst\na,b\nsrc,dst\nb,c\n", "a-b b-c", "line 3 repeats"},
	{"unknown header", "", "x y\n1 2\n", "1-2", "--header no"},
	{"frame without names", "", "0,1\na,b\nb,c\n", "a-b b-c", "--header no"},
	{"first edge", "", "a b\nb c\nc a\n", names, ""},
	{"first edge or header", "", "left,right\na,b\n", "a-b left-right", "--header yes"},
	{"names that describe", "", "user_id,item_id\na,b\n", "a-b", "--header no"},
	{"vertices like a header", "", "node1 node2\nnode3 node4\n", "node1-node2 node3-node4", "--header yes"},
	{"numbered vertices", "", "v17 v40\nv3 v8\n", "v17-v40 v3-v8", ""},
	{"a flow", "", "source target\nsource a\na target\n", "a-target source-a source-target", "--header yes"},
	{"a shop", "", "Source,Target\nTarget,Aldi\n", "Target-Aldi", ""},
	{"header yes", "yes", "1,2\n3,4\n 1,2\n", "1-2 3-4", ""},
	{"header no", "no", "from,to\na,b\n", "a-b from-to", ""},
	{"columns by name", "Payee,payer", "payer,n,payee\na,1,b\n", "b-a", ""},
	{"columns by number", "3,2", "9 1 2\n", "2-1", ""},
	{"no such name", "x,y", "p,q\na,b\n", ` --columns names "x", but the columns are "p", "q"`, ""},
	{"no such number", "1,3", "1 2\n", `1: --columns names "3"`, ""},

	{"exponents", "", "1e+05,2\n1.2E7,3.000e+00\n", "100000-2 12000000-3", "line 1 has the id \"1e+05\""},
	{"rounded", "", "1,2\n1.23457E+11,2\n", "2: the id \"1.23457E+11\" has been rounded", ""},
	{"exponents among names", "", "a,1e+05\nb,a\n", "a-1e+05 b-a", ""},
	{"fractions", "", "0.5 1.5\n1.5 2.5\n", "0.5-1.5 1.5-2.5", "fractions"},
	{"stray text", "", "1 2\n2 3\n\nthe end\n", "1-2 2-3 the-end", "line 4 has the id \"the\""},
	{"stray sentence", "", "1 2\n2 3\n3 1\n1 4\nthat is all\n", "1: this looks|5: expected 2 cells", ""},
	{"missing integer", "", "from,to\n1,2\n2,NA\n", "3: \"NA\" stands for a missing id", ""},
	{"missing name", "", "from,to\nZA,NA\n", "ZA-NA", "line 2 has the id \"NA\""},
	{"empty id", "", "1\t2\t5\n2\t\t7\n3\t1\t4\n", "2: the id in column 2 is empty", ""},
	{"one id", "", "1 2\n3 # four\n", "2: expected two ids", ""},
	{"short row", "", "w,from,to\n1,a,b\n1,a\n", "3: expected at least 3 cells", ""},
	{"shifted row", "", "from,to,w\na,b,1\nAsh, A.,b,1\n", "3: expected 3 cells, found 4", ""},
	{"long id", "", "a,b\nb," + strings.Repeat("c", 4097), "2: the id \"cccc", ""},
	{"hashtags", "", "from,to\n#a,b\n# so\n%c,#a\n", "#a-b %c-#a", "line 2 starts"},
	{"only hashtags", "", "#a #b\n#b #c\n", "#a-#b #b-#c", "line 1 starts"},
	{"hashtag or comment", "", "#x\ty\na\tb\nb\tc\n", "a-b b-c", "skipped as a comment"},
	{"edge commented out", "", "from,to\n1,2\n#2,3\n", "1-2", ""},

	{"size line", "", "3 4\n1 2\n2 3\n3 1\n1 3\n", "1-2 1-3 2-3 3-1", "--header no"},
	{"size line of a matrix", "", "3 3 3\n1 2\n2 3\n3 1\n", triangle, "--header no"},
	{"size line or edge", "", "3 2\n1 2\n1 3\n", "1-2 1-3 3-2", "--header yes"},
	{"count of vertices", "", "3\n1 2\n2 3\n3 1\n", triangle, "line 1 is no row"},
	{"times first", "", "20 1 2\n20 2 3\n40 3 4\n60 4 1\n", "20-1 20-2 40-3 60-4", "--columns"},
	{"relation last", "", "a b likes\nb c knows\nc a likes\n", names, ""},
	{"relation between", "", "a pp b\nb pp c\n", "1: the ids seem to be in columns 1 and 3", ""},
	{"adjacency list", "", "1 2 3 4\n2 3\n3 4 1\n", "1: the rows differ", ""},
	{"vouched", "edgelist", "1 2 3 4\n2 3\n3 1 1\n", triangle, ""},
	{"matrix", "", "0 1 1\n1 0 1\n1 1 0\n", "1: this looks like a matrix", ""},
	{"labelled matrix", "", ",a,b\na,0,2\nb,2,0\n", "2: this looks like a matrix", ""},
	{"vertices", "", "Id,Label\n1,Ash\n", "2: this looks like a table of vertices", ""},
	{"ids of edges", "", "id,x,y\n7,1,2\n8,1,3\n", "1-2 1-3", "--columns"},
	{"prose", "", "It was a dark night.\nNobody came, and so we left.\nThe end\n", "1: the rows differ|1: this looks", ""},
	{"log", "", "2020-01-01 10:00 INFO up\n2020-01-01 10:01 WARN down\n", "1: this looks like prose", ""},
	{"records", "", "{source:1,target:2}\n{source:2,target:3}\n", "1: this looks like JSON", ""},
	{"tuples", "", "(1, 2)\n(2, 3)\n", "1: this looks like JSON", ""},
	{"YAML", "", "name: x\nsize: 3\n", "1: this looks like keys", ""},
	{"DOT", "", "graph {\na -- b\n}\n", "1: this looks like Graphviz| ", ""},
	{"arrows", "", "a -> b\nb -> c\n", "1: the second column is an arrow", ""},
}

func options(flags string) (opts graphio.Options) {
	switch u, v, columns := strings.Cut(flags, ","); {
	case columns:
		opts.Columns = [2]string{u, v}
	case flags == "yes":
		opts.Header = graphio.HeaderYes
	case flags == "no":
		opts.Header = graphio.HeaderNo
	default:
		opts.Format = flags
	}
	return opts
}

func (c table) check(t *testing.T, name string, r formattest.Result) {
	t.Helper()
	got, notes := r.String(), strings.Join(r.Notes, "\n")
	ok := got == c.want
	if r.Err != nil && c.want != "" {
		for want := range strings.SplitSeq(c.want, "|") {
			ok = ok || strings.HasPrefix(got, name+":"+want)
		}
	}
	if !ok || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
		t.Errorf("%s: got %.200q with notes %q, want %.200q with %q", c.name, got, notes, c.want, c.note)
	}
}

func TestTables(t *testing.T) {
	for _, c := range tables {
		for _, name := range []string{"g", "-"} {
			c.check(t, name, formattest.Read(t, name, []byte(c.text), options(c.flags)))
		}
	}
}

func TestPartsShareAHeader(t *testing.T) {
	files := map[string][]byte{"p/0": []byte("w,src,dst\n9,1,2\n"), "p/1": []byte("9,2,3\n"), "p/2": []byte("dst,src\n1,3\n")}
	table{want: triangle, note: "p/1: has no header"}.check(t, "p", formattest.ReadFiles(t, files, graphio.Options{}, "p"))
}

// What comes long after the sample must still be read, and found by its line.
func TestLateRows(t *testing.T) {
	const rows = 70000
	text := []byte(strings.Repeat("# a comment\n", 100000))
	for v := range rows {
		text = fmt.Appendf(text, "%d\t%d\r\n", v, v+1)
	}
	text = append(text, "1\t\"2\n3\t4\n\"\n5\t6 Ways"...)
	for _, name := range []string{"g", "-"} {
		r := formattest.Read(t, name, text, graphio.Options{})
		if got := r.String(); len(r.Edges) != rows+2 || !strings.Contains(got, "1-2\n3\t4\n ") || !strings.Contains(got, "5-6 Ways") ||
			len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "line 170001 has the id") {
			t.Errorf("%s: got %d edges, notes %q and error %v", name, len(r.Edges), r.Notes, r.Err)
		}
	}
}

func FuzzTable(f *testing.F) {
	flags := []string{"", "yes", "no", "edgelist", "csv", "3,1", "from,to"}
	for i, c := range tables {
		f.Add([]byte(c.text[:min(len(c.text), 200)]), uint8(i%2*i))
	}
	f.Fuzz(func(t *testing.T, text []byte, choice uint8) {
		formattest.Fuzz(t, "-", text, options(flags[int(choice)%len(flags)]))
	})
}
