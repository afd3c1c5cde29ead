package markup_test

import (
	"slices"
	"strings"
	"testing"
)

const ab = `<edge source="a" target="b"/>`

func graphML(body string) string {
	return `<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y"><graph>` + "\n" + body + "\n</graph></graphml>\n"
}

func declared(encoding string) string { return `<?xml version='1.0' encoding='` + encoding + `'?>` }

var graphMLSamples = []sample{
	{name: "plain", text: graphML(`<node id='c'/><node id="a"></node>` + ab), want: "a-b c"},
	{name: "empty graph", text: "<graphml><graph/></graphml>", want: ""},
	{name: "nested graphs", text: graphML(`<node id="g"><graph><node id="g::0"/>` + ab + `</graph></node><edge source="a" target="c"><graph><node id="d"/></graph></edge>`), want: "a-b a-c d g g::0"},
	{name: "ports", text: graphML(`<node id="a"><port name="p"><port name="q"/></port></node><edge sourceport="p" source="a" target="b" targetport="q"/>`), want: "a-b"},
	{name: "data", text: graphML(`<data key="d"><node id="x"/><graph><hyperedge/></graph>&nbsp;</data><node y:id="y" id="a"><data>` + ab + `</data></node>`), want: "a"},
	{name: "foreign", text: graphML(`<y:node id="x"/><z:node id="x"/><node xmlns="urn:z" id="x"/><y:a>` + ab + `</y:a><node id="c"/>`), want: "c"},
	{name: "prefixes", text: `<g:graphml xmlns:g="urn:g" xmlns="urn:z"><g:graph><g:node id="a"/><node id="x"/><h:node id="b" xmlns:h="urn:g"/><h:node id="x"/></g:graph></g:graphml>`, want: "a b"},
	{name: "wrappers", text: graphML("<links>" + ab + "</links>"), want: "a-b"},
	{name: "document type", text: `<!DOCTYPE graphml SYSTEM "a>[.dtd" [<!-- don't --><!ENTITY e "<node id='x'/>]>"> %p; ]>` + graphML(ab), want: "a-b"},
	{name: "references", text: graphML("<node id=\"&lt;&#65;&#x4e2d;&apos;&amp;lt;\"/><node id=\"a\r\nb\tc&#9;\"/>"), want: "<A中'&lt; a b c\t"},
	{name: "Latin-1", text: declared("ISO-8859-1") + graphML("<edge source='\xe9' target='&#233;'/><node id='\xc3\xa9'/>"), want: "é-é Ã©"},
	{name: "Windows-1252", text: declared("Cp1252") + graphML("<node id='\x80'/>"), want: "€"},
	{name: "Cyrillic", text: declared("windows-1251") + graphML("<node id='\xff'/>"), want: "я"},
	{name: "no declaration", text: graphML("<node id='\xe9'/>"), want: "é", note: "Windows-1252"},
	{name: "unknown encoding", text: declared("GBK") + graphML("<node id='\xc3\xa9&amp;'/>"), want: "Ã©&", note: "Windows-1252"},
	{name: "unknown encoding of ASCII", text: declared("GBK") + graphML(ab), want: "a-b"},
	{name: "several graphs", text: graphML(ab + `</graph><graph><node id="x"/>`), want: "a-b", note: "only the first"},
	{name: "spellings among text", text: graphML(`<edge source="1" target="1.0"/><node id="1.1"/>`), want: "1-1.0 1.1"},
	{name: "longest id", text: graphML(`<node id="` + strings.Repeat("&quot;", 4096) + `"/>`), want: strings.Repeat(`"`, 4096)},

	{name: "spellings", text: graphML(`<edge source="1" target="1.0"/>`), want: "1-1.0", note: "all ids are text"},
	{name: "long id", text: graphML(`<node id="` + strings.Repeat("&lt;", 4097) + `"/>`), want: "!longer than 4096"},
	{name: "long name", text: graphML("<" + strings.Repeat("x", 1025) + "/>"), want: "!longer than 1024"},
	{name: "entity in an id", text: graphML(`<node id="&e;"/>`), want: `!g.graphml:2: the id "&e;"`},
	{name: "entity for elements", text: graphML("&edges;"), want: "!may stand for nodes or edges"},
	{name: "locator", text: graphML(`<locator href="rest.graphml"/>`), want: "!another file"},
	{name: "inclusion", text: graphML(`<xi:include href="rest.graphml"/>`), want: "!another file"},
	{name: "hyperedge", text: graphML(`<hyperedge><endpoint node="a"/></hyperedge>`), want: "!hyperedge"},
	{name: "no id", text: graphML("<node/>"), want: "!a node has no id"},
	{name: "no source", text: graphML(`<edge target="a"/>`), want: "!an edge has no source"},
	{name: "two sources", text: graphML(`<edge source="a" source="b" target="a"/>`), want: "!given twice"},
	{name: "no quotes", text: graphML("<node id=a/>"), want: "!expected a value in quotes"},
	{name: "wrong end", text: graphML(`<node id="a"></edge>`), want: `!the end tag "edge"`},
	{name: "outside", text: "<graphml><graph/>" + ab + "</graphml>", want: "!outside the graph"},
	{name: "no graph", text: "<graphml/>", want: "!no graph element"},
	{name: "two documents", text: graphML("") + graphML(ab), want: "!after the end"},
	{name: "deep", text: graphML("<data>" + strings.Repeat("<a>", 1000)), want: "!more than 1000 deep"},
	{name: "many namespaces", text: graphML(strings.Repeat(`<a xmlns="">`, 300)), want: "!namespaces"},
	{name: "other text", text: "Moved elsewhere", want: "!expected XML"},
}

func gexf(graphs string) string {
	return `<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz"><meta><creator>a &amp; b</creator></meta>` + graphs + "</gexf>"
}

var gexfSamples = []sample{
	{name: "plain", text: gexf(`<graph><attributes class="node"><attribute id="9"/></attributes><nodes><node id="0.0" label="x"><viz:size value="2"/></node></nodes>` +
		`<edges><edge id="7" source="1.0" target="2.0" weight="0"/></edges></graph>`), want: "1.0-2.0 0.0"},
	{name: "hierarchy", text: gexf(`<graph><nodes><node id="p"><nodes><node id="a"/></nodes><edges>` + ab + `</edges></node>` +
		`<node id="c" pid="p"><parents><parent for="a"/></parents></node></nodes></graph>`), want: "a-b c p"},
	{name: "dynamics", text: gexf(`<graph mode="dynamic"><edges><edge source="a" target="b" end="1"><spells><spell start="2"/></spells></edge></edges></graph>`), want: "a-b"},
	{name: "slices", text: gexf(`<graph mode="slice">` + ab + `</graph><graph mode="slice"><node id="c"/></graph>`), want: "a-b c"},
	{name: "several graphs", text: gexf(`<graph>` + ab + `</graph><graph><node id="c"/></graph>`), want: "a-b", note: "only the first"},
}

func TestGraphML(t *testing.T) { check(t, "g.graphml", graphMLSamples) }

func TestGEXF(t *testing.T) { check(t, "g.gexf", gexfSamples) }

func FuzzXML(f *testing.F) { fuzz(f, "graphml", slices.Concat(graphMLSamples, gexfSamples)) }
