package markup_test

import (
	"strings"
	"testing"
)

func gml(body string) string { return "graph [\n" + body + "\n]\n" }

var gmlSamples = []sample{
	{name: "plain", text: gml(`directed 1 node [ id 1 label "a" ] node [ id 9 ] edge [ source 1 target 2 weight 0 ]`), want: "1-2 9"},
	{name: "no blanks", text: `graph[node[id"a"]edge[source"b"target"c"]]`, want: "b-c a"},
	{name: "capitals", text: `Graph [ Node [ ID 3 ] Edge [ Source 1 Target 2 ] ]`, want: "1-2 3"},
	{name: "empty graph", text: gml(""), want: ""},
	{name: "comments", text: gml("# edge [ source 8 target 9 ] \"\rnode [ id # the id\n 1 fill #ff0000 ] # ]"), want: "1"},
	{name: "keys elsewhere", text: gml(`id 7 source 7 node [ source "web" graphics [ id 8 node [ id 9 ] ] id 1 ] edge [ id 5 a [ source 6 ] source 1 target 2 ]`), want: "1-2"},
	{name: "lists outside", text: `meta [ graph [ node [ id 5 ] ] ] graph [ node [ id 1 ] ] rootcluster [ vertex "1" ]`, want: "1"},
	{name: "bare words", text: gml("node [\nname Ann Lee\nid 1\nx NAN y -INF\nlabel\n]\nnode [\nlabel\nid\n2 ] node [ id ann ]"), want: "1 2 ann"},
	{name: "backslashes", text: gml(`node [ a "C:\" id 1 b "say \"x\" ] now" ] node [ id "q\"" ] node [ a "D:\"` + "\n" + `id "2" ]`), want: `1 2 q"`},
	{name: "numbers", text: gml(`edge [ source 007 target +7 ] edge [ source -010 target 7.0 ] node [ id -0 ] node [ id 1.50 ] node [ id "007" ]`), want: "-10-7 7-7 0 007 1.50"},
	{name: "references", text: gml("edge [ source \"&#233;&amp;\" target \"\xe9&amp;\" ] node [ id \"R&D &auml;\" ]"), want: "é&-é& R&D &auml;", note: "Windows-1252"},
	{name: "labels only", text: gml(`node [ label "a" ] node [ label "c" ] edge [ source "a" target "b" ]`), want: "a-b c", note: "labels were taken"},
	{name: "repeated key", text: gml(`edge [ source 1 target 2 source "web" ]`), want: "1-2", note: `"source" twice`},
	{name: "several graphs", text: gml("node [ id 1 ]") + gml("node [ id 2 ]"), want: "1", note: "only the first"},
	{name: "long label", text: gml(`node [ id 1 label "` + strings.Repeat("x", 50000) + `" ]`), want: "1"},

	{name: "long id", text: gml(`node [ id "` + strings.Repeat("x", 4097) + `" ]`), want: "!g.gml:2: the id"},
	{name: "empty id", text: gml(`node [ id "" ]`), want: "!g.gml:2: an id is empty"},
	{name: "no id", text: gml("node [ x 1 ]"), want: "!neither an id nor a label"},
	{name: "no target", text: "graph [\redge [\r\nsource 1 target ] ]", want: "!g.gml:3: an edge has no target"},
	{name: "no list", text: gml("edge 1 2"), want: `!expected [ after "edge"`},
	{name: "inner graph", text: gml("node [ id 1 graph [ node [ id 2 ] ] ]"), want: "!within the graph"},
	{name: "closed early", text: gml("") + "edge [ source 1 target 2 ]", want: "!outside the graph"},
	{name: "closed twice", text: gml("]"), want: "!closes no list"},
	{name: "open string", text: gml(`node [ id 1 label "a ]`), want: "!string that starts on line 2"},
	{name: "stray string", text: gml(`"a" 1`), want: "!expected a GML key"},
	{name: "deep", text: gml(strings.Repeat("a [ ", 1000)), want: "!more than 1000 deep"},
	{name: "other text", text: "Moved elsewhere", want: `!found no list "graph"`},
}

func TestGML(t *testing.T) { check(t, "g.gml", gmlSamples) }

func FuzzGML(f *testing.F) { fuzz(f, "gml", gmlSamples) }
