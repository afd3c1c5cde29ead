package report

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"math/big"
	"strings"

	"github.com/dustin/go-humanize"
)

//go:embed style.css
var styleSheet string

// page puts the main figures and the cards in a document. Its policy lets a browser
// apply the one style sheet, and neither run nor fetch anything.
func (s *survey) page(cards []markup) []byte {
	style := strings.ReplaceAll(styleSheet, "\r", "") // as a browser does before it hashes
	hash := sha256.Sum256([]byte(style))
	title := readable(cmp.Or(s.opts.Title, "Graph"))
	return []byte(format(`<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-%s'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s · dmgt report</title>
<style>%s</style>
</head>
<body>
<header><p>dmgt report</p><h1><bdi>%s</bdi></h1></header>
<main>
<dl>
%s</dl>
<div class="cards">
%s</div>
</main>
<footer>The graph is taken as simple: direction and weights are ignored, duplicate edges merged and self-loops dropped.
The command under each section gives its figures in full.</footer>
</body>
</html>
`, base64.StdEncoding.EncodeToString(hash[:]), title, markup(style), title, s.figures(), cards))
}

func (s *survey) figures() []markup {
	figure := func(name, value, meaning string) markup {
		// A browser may break a long number only after a comma.
		digits := markup(strings.ReplaceAll(string(format("%s", value)), ",", ",<wbr>"))
		return format(`<div><dt>%s</dt><dd class="value">%s</dd><dd>%s</dd></div>`, name, digits, meaning)
	}
	vertices := float64(max(1, s.info.Vertices))
	return []markup{
		figure("Vertices", count(s.info.Vertices), count(s.isolated())+" without edges"),
		figure("Edges", count(s.info.Edges), "undirected"),
		figure("Triangles", humanize.BigComma(new(big.Int).SetUint64(s.stats.Triangles)), decimal(s.stats.TrianglesPerVertex)+" at the average vertex"),
		figure("Wedges", humanize.BigComma(new(big.Int).Set(s.stats.Wedges)), "paths of two edges"),
		figure("Average degree", decimal(2*float64(s.info.Edges)/vertices), "neighbours of a vertex"),
		figure("Highest degree", count(s.info.MaxDegree), "neighbours of the top hub"),
		figure("Transitivity", decimal(s.stats.Transitivity), "share of wedges that are closed"),
		figure("Average clustering", decimal(s.stats.AverageClustering), "over all vertices"),
	}
}

// isolated returns how many vertices have no edges.
func (s *survey) isolated() int64 {
	if classes := s.stats.ByDegree; len(classes) > 0 && classes[0].Degree == 0 {
		return classes[0].Vertices
	}
	return 0
}

func card(s section, body markup) markup {
	return format(`<section id="%s"><h2>%s</h2>
%s
<p class="command"><code>%s</code></p></section>`, s.name, s.title, body, s.command)
}

// captioned puts a finding above a plot or table, and how to read it below.
func captioned(finding string, content markup, reading string) markup {
	return format(`<p class="finding">%s</p><figure>%s<figcaption>%s</figcaption></figure>`, finding, content, reading)
}

// blank stands in for a plot that would show nothing.
func blank(why string) markup { return format(`<div class="blank"><p>%s</p></div>`, why) }

func count(n int64) string { return humanize.Comma(n) }

// counted writes a count with the noun that agrees with it.
func counted(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return count(n) + " " + many
}

// decimal writes a ratio to three digits, or to the unit if it has more.
func decimal(x float64) string {
	if x >= 999.5 {
		return count(int64(x + 0.5))
	}
	return fmt.Sprintf("%.3g", x)
}
