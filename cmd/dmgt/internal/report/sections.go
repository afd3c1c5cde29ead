package report

import (
	"fmt"
	"slices"

	"github.com/dmgt-go/dmgt/analytics/centrality"
	"github.com/dmgt-go/dmgt/analytics/clustering"
	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/analytics/similarity"
	"github.com/dmgt-go/dmgt/analytics/truss"
)

// A section is one card of the page.
type section struct {
	name, title string
	command     string // gives its figures in full
	show        func(*survey) (markup, error)

	// cost is nil for a section that takes about as long as the main figures, or less.
	cost func(*survey) cost
	// withoutTriangles, if it is set, is all there is to say of a graph that has none.
	withoutTriangles string
}

const (
	curveBins   = 20
	mostCentral = 10
)

var sections = []section{
	{name: "degrees", title: "Degree distribution", command: "dmgt stats GRAPH --by-degree", show: showDegrees},
	{
		name: "clustering", title: "Clustering by degree", command: "dmgt stats GRAPH --by-degree", show: showClustering,
		withoutTriangles: "the clustering of every vertex is 0",
	},
	{
		name: "truss", title: "Truss profile", command: "dmgt truss GRAPH --json", show: showTruss, cost: trussCost,
		withoutTriangles: "every edge has the trussness 2",
	},
	{
		name: "jaccard", title: "Jaccard transition curve", command: fmt.Sprint("dmgt similarity GRAPH --curve --bins ", curveBins), show: showJaccard, cost: jaccardCost,
		withoutTriangles: "the ends of every edge have the Jaccard index 0",
	},
	{name: "communities", title: "Community sizes", command: "dmgt communities GRAPH", show: showCommunities, cost: communitiesCost},
	{
		name: "centrality", title: "Most central vertices", command: "dmgt centrality GRAPH", show: showCentrality,
		withoutTriangles: "the triangle centrality of every vertex is 0",
	},
}

// classesFrom returns the classes of a degree and above.
func (s *survey) classesFrom(degree int64) []clustering.Class {
	classes := s.stats.ByDegree
	for len(classes) > 0 && classes[0].Degree < degree {
		classes = classes[1:]
	}
	return classes
}

func showDegrees(s *survey) (markup, error) {
	points := tail(s.classesFrom(1), func(c clustering.Class) (int64, int64) { return c.Degree, c.Vertices },
		func(degree, n int64) string {
			return fmt.Sprintf("%s of degree %s or more", counted(n, "vertex", "vertices"), count(degree))
		})
	var median, below int64
	for _, c := range s.stats.ByDegree {
		median, below = c.Degree, below+c.Vertices
		if 2*below >= s.info.Vertices {
			break
		}
	}
	reading := "Each point counts the vertices with at least that many neighbours. A straight slope suggests a power law, and a long reach to the right means hubs."
	if s.isolated() > 0 {
		reading += " Vertices without edges are not shown."
	}
	plot := chart{
		x: logAxis("Degree, at least", points, point.X), y: logAxis("Vertices", points, point.Y),
		series: []series{{style: steps, points: points}},
	}
	return captioned(fmt.Sprintf("The median degree is %s, and the highest %s.", count(median), count(s.info.MaxDegree)), plot.svg(), reading), nil
}

func showClustering(s *survey) (markup, error) {
	var points []point
	for group := range logBins(s.classesFrom(2), func(c clustering.Class) int64 { return c.Degree }) {
		var vertices int64
		var degrees, coefficients float64
		for _, c := range group {
			vertices += c.Vertices
			degrees += float64(c.Degree) * float64(c.Vertices)
			coefficients += c.Clustering * float64(c.Vertices)
		}
		mean := coefficients / float64(vertices)
		points = append(points, point{degrees / float64(vertices), mean, fmt.Sprintf("degree %s: clustering %s over %s",
			span(group[0].Degree, group[len(group)-1].Degree), decimal(mean), counted(vertices, "vertex", "vertices"))})
	}
	reading := "Each point is the share of pairs of a vertex’s neighbours that are joined, averaged over vertices of like degree. A fall to the right means that hubs link groups that are otherwise apart."
	x, all := logAxis("Degree", points, point.X), len(points)
	if points = slices.DeleteFunc(points, func(p point) bool { return p.y == 0 }); len(points) < all {
		reading += " Averages of 0 are not shown."
	}
	// Reaching down to 0.1 keeps a clique's axis from widening past 1.
	plot := chart{x: x, y: logAxis("Clustering", append(points, point{y: 0.1}), point.Y), series: []series{{style: dots, points: points}}}
	return captioned(fmt.Sprintf("The average over all vertices is %s.", decimal(s.stats.AverageClustering)), plot.svg(), reading), nil
}

func showTruss(s *survey) (markup, error) {
	r, err := truss.Decompose(s.ctx, s.store, truss.Options{Budget: s.opts.Budget, Progress: s.opts.Progress}, nil)
	if err != nil {
		return "", err
	}
	s.usage = append(s.usage, r.Usage)
	const least = 2
	width := (r.MaxTruss-least)/maxBins + 1
	var points []point
	for first := least; first <= r.MaxTruss; first += width {
		last, edges := min(first+width-1, r.MaxTruss), int64(0)
		for _, n := range r.Profile[first : last+1] {
			edges += n
		}
		if edges > 0 {
			points = append(points, point{float64(first+last) / 2, float64(edges),
				fmt.Sprintf("trussness %s: %s", span(int64(first), int64(last)), counted(edges, "edge", "edges"))})
		}
	}
	reading := "In the k-truss, every edge lies in k\u00a0−\u00a02 triangles or more. Each stem counts the edges whose highest truss is k, so those far to the right are dense cores."
	if width > 1 {
		reading += fmt.Sprintf(" Here each sums %d values of k.", width)
	}
	plot := chart{
		x: wholeAxis("Trussness", r.MaxTruss+1), y: logAxis("Edges", append(points, point{y: 1}), point.Y),
		series: []series{{style: stems, points: points}},
	}
	finding := fmt.Sprintf("The highest truss is the %d-truss, of %s edges.", r.MaxTruss, count(r.Profile[r.MaxTruss]))
	return captioned(finding, plot.svg(), reading), nil
}

func showJaccard(s *survey) (markup, error) {
	r, err := similarity.Curve(s.ctx, s.store, similarity.CurveOptions{Budget: s.opts.Budget, Progress: s.opts.Progress, Bins: curveBins})
	if err != nil {
		return "", err
	}
	s.usage = append(s.usage, r.Usage)
	var shares, scores []point
	for _, b := range r.Bins {
		scores = append(scores, point{x: b.Jaccard, y: b.F1})
		if pairs := b.Edges + b.NonEdges; pairs > 0 {
			shares = append(shares, point{b.Jaccard, b.Ratio,
				fmt.Sprintf("index from %s: %s among %s", decimal(b.Jaccard), counted(b.Edges, "edge", "edges"), counted(pairs, "pair", "pairs"))})
		}
	}
	plot := chart{
		x: unitAxis("Jaccard index of a pair of vertices"), y: unitAxis("Share, or score"),
		series: []series{{"Pairs that are edges", joined, shares}, {"F1 score", dashed, scores}},
	}
	return captioned(fmt.Sprintf("The best F1 is %s, at the threshold %s.", decimal(r.BestF1), decimal(r.BestThreshold)), plot.svg(),
		"Each point is the chance that two vertices are joined, given the share of their neighbours that they have in common. The line scores the guess that all pairs from that index up are edges."), nil
}

func showCommunities(s *survey) (markup, error) {
	r, err := community.Detect(s.ctx, s.store, community.Options{Budget: s.opts.Budget, Progress: s.opts.Progress}, nil)
	if err != nil {
		return "", err
	}
	s.usage = append(s.usage, r.Usage)
	points := tail(r.Sizes, func(s community.Size) (int64, int64) { return s.Vertices, s.Communities },
		func(size, n int64) string {
			return fmt.Sprintf("%s of %s or more", counted(n, "community", "communities"), counted(size, "vertex", "vertices"))
		})
	plot := chart{
		x: logAxis("Size in vertices, at least", points, point.X), y: logAxis("Communities", points, point.Y),
		series: []series{{style: steps, points: points}},
	}
	return captioned(fmt.Sprintf("%s, of modularity %.3f.", counted(r.Communities, "community", "communities"), r.Modularity), plot.svg(),
		fmt.Sprintf("Each point counts the communities with at least that many vertices, as the Leiden method finds them. A steep drop marks a common size. The largest has %s.",
			counted(r.Sizes[len(r.Sizes)-1].Vertices, "vertex", "vertices"))), nil
}

func showCentrality(s *survey) (markup, error) {
	var rows []markup
	var highest float64
	opts := centrality.Options{Budget: s.opts.Budget, Progress: s.opts.Progress, Top: mostCentral}
	r, err := centrality.Measure(s.ctx, s.store, opts, func(row centrality.Row) error {
		highest = max(highest, row.Centrality)
		if row.Centrality > 0 {
			rows = append(rows, format(`<tr><td>%d</td><td class="id"><bdi>%s</bdi></td><td>%s</td>`+
				`<td><svg class="bar" aria-hidden="true"><rect width="%.1f%%" height="100%%" rx="2"/></svg></td></tr>`,
				len(rows)+1, readable(row.Vertex.String()), fmt.Sprintf("%#.3g", row.Centrality), 100*row.Centrality/highest))
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	s.usage = append(s.usage, r.Usage)
	table := format(`<table><thead><tr><th>#</th><th>Vertex</th><th colspan="2">Centrality</th></tr></thead><tbody>
%s</tbody></table>`, rows)
	return captioned(fmt.Sprintf("The top %d by triangle centrality.", len(rows)), table,
		"Triangle centrality is the share of the graph’s triangles that lie at a vertex and its neighbours, from 0 to 1. Ties are in the order of the ids."), nil
}

// span writes a range of whole numbers.
func span(first, last int64) string {
	if first == last {
		return count(first)
	}
	return count(first) + " to " + count(last)
}
