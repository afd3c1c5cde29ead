package main

import (
	"maps"
	"strings"
	"testing"
)

func counted(n uint64) answers { return answers{"triangles": n} }

func TestParsers(t *testing.T) {
	const gve = "OMP_NUM_THREADS=2\norder: 9 size: 24 [directed] {}\n" +
		"{0000100.0ms, 01.0ms mark, 0.25 modularity, 1/4 disconnected} louvainStaticOmp\n" +
		"{0002500.0ms, 01.0ms mark, 0.5 modularity, 0/3 disconnected} leidenStaticOmp\n"
	for _, c := range []struct {
		parse  parser
		stdout string
		want   answers // nil for an error
		timer  float64
	}{
		{parseCount, `{"triangles": 9007199254740993, "kernel": "avx2", "seconds": {"count": 1}}`, counted(1<<53 + 1), 0},
		{parseCount, `{"triangles": 0}`, counted(0), 0},
		{parseCount, `{"edges": 3}`, nil, 0},
		{parseCount, "7\n", nil, 0},
		{parseGAP, "Graph has 9 nodes and 12 undirected edges\n5000000000 triangles\nAverage Time: 1\n", counted(5e9), 0},
		{parseGAP, "Trial Time: 1\n", nil, 0},
		{parseBare, "17\r\n", counted(17), 0},
		{parseBare, "-17\n", nil, 0},
		{parseBare, "17\n18\n", nil, 0},
		{parseBare, "99999999999999999999\n", nil, 0},
		{parsePDTL, "Triangles after phase: 3\nCalculating took 2.5e-03\nTriangle num: 8\n", counted(8), 0.0025},
		{parsePDTL, "Triangle num: 8\n", nil, 0},
		{parsePDTL, "Calculating took 1\n", nil, 0},
		{parseKTruss, "k:  5; edges-left:  60 (9%)\nk:  6; edges-left:  0 (0%)\n  wclock:  0.75s\n", answers{"max_truss": 5}, 0.75},
		{parseKTruss, "k:  5; edges-left:  60 (9%)\n  wclock:  0.75s\n", nil, 0},
		{parsePKT, "PKT-intersection-Time:  1.250\nMax-truss: 7\n#Edges in Max-truss: 21\n", answers{"max_truss": 7}, 1.25},
		{parsePKT, "Max-truss: 7\n", nil, 0},
		{parseGAPComponents, "2 biggest clusters\n3:80\n0:2\n", answers{"largest": 80}, 0},
		{parseGAPSearch, "BFS Tree has 80 nodes and 200 edges\n", answers{"reached": 80}, 0},
		{parseGVE("louvain", 2), gve, answers{"edges": 12}, 0.1},
		{parseGVE("leiden", 2), gve, answers{"edges": 12}, 2.5},
		{parseGVE("leiden", 4), gve, nil, 0},
	} {
		got, err := c.parse(c.stdout)
		if (err != nil) != (c.want == nil) || !maps.Equal(got.answers, c.want) || got.timer != c.timer {
			t.Errorf("%q: got %+v, %v; want %v in %v s", c.stdout, got, err, c.want, c.timer)
		}
	}
	if said := must(parseGVE("leiden", 2)(gve)).summary; said.Modularity != 0.5 || said.Communities != 3 {
		t.Errorf("GVE-Leiden said %+v", said)
	}
}

func timed(seconds ...float64) series {
	return each(seconds, func(s float64) sample { return sample{outcome: outcome{seconds: s, peak: int64(s * (1 << 20))}} })
}

func TestSeries(t *testing.T) {
	for want, s := range map[float64]series{9: timed(9), 2: timed(9, 1, 2), 3: timed(4, 9, 1, 2)} {
		if s.seconds() != want || s.peak() != 9<<20 {
			t.Errorf("%v: median %v, want %v; peak %d", s, s.seconds(), want, s.peak())
		}
	}
}

func TestAgree(t *testing.T) {
	saying := func(runs ...answers) series {
		return each(runs, func(a answers) sample { return sample{report: report{answers: a}} })
	}
	counts := func(n ...uint64) series { return saying(each(n, counted)...) }
	const big = 1<<32 + 5
	ours := &contestant{}
	wide := &contestant{}
	narrow := &contestant{wraps32: true}
	for name, c := range map[string]struct {
		res  results
		same bool
	}{
		"a 32-bit count wraps":      {results{ours: counts(big, big), wide: counts(big), narrow: counts(5)}, true},
		"a 64-bit count does not":   {results{ours: counts(big), wide: counts(5)}, false},
		"a wrong 32-bit count":      {results{ours: counts(big), narrow: counts(6)}, false},
		"a later run differs":       {results{ours: counts(7, 8), wide: counts(7)}, false},
		"other subjects may differ": {results{ours: saying(counted(7), counted(8).about("later")), wide: saying(nil)}, true},
		"peers alone disagree":      {results{ours: counts(7), wide: saying(answers{"edges": 1}, answers{"edges": 2})}, false},
	} {
		if err := agree([]*contestant{ours, wide, narrow}, c.res); (err == nil) != c.same {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestPeerTables(t *testing.T) {
	s := must(peersSuite(t.Context(), &rig{options: options{gap: "tc", pdtl: "mgt.bin"}}))
	on := func(triangles uint64, counting float64, all ...series) results {
		all[0][0].report, all[4][0].timer = report{answers: counted(triangles), summary: new(summary)}, counting
		res := results{}
		for i, c := range s.field {
			res[c] = all[i]
		}
		return res
	}
	tables := s.section([]string{"a", "b|\x1b*"}, []results{
		on(1234567, 5, timed(2, 1, 9), timed(1), timed(0.5), timed(4), timed(6)),
		on(0, 1, timed(20), timed(4), timed(0.0025), timed(160), timed(6)),
	}).tables
	const want = `### Triangles, on which all runs agree

| Graph  | Triangles |
| ------ | --------: |
| a      | 1,234,567 |
| b\| \* |         0 |

### Seconds

| Program               |     a |  b\| \* |
| --------------------- | ----: | ------: |
| dmgt from text        |  2.00 |    20.0 |
| dmgt from .deg/.adj   |  1.00 |    4.00 |
| dmgt from store       | 0.500 | 0.00250 |
| GAP                   |  4.00 |     160 |
| PDTL                  |  6.00 |    6.00 |
| PDTL's counting phase |  5.00 |    1.00 |

### Peak resident memory, MiB

| Program             |   a | b\| \* |
| ------------------- | --: | -----: |
| dmgt from text      | 9.0 |   20.0 |
| dmgt from .deg/.adj | 1.0 |    4.0 |
| dmgt from store     | 0.5 |    0.1 |
| GAP                 | 4.0 |  160.0 |
| PDTL                | 6.0 |    6.0 |

### The peer's time over dmgt's

| Comparison                                 |    a | b\| \* | Geometric mean |
| ------------------------------------------ | ---: | -----: | -------------: |
| GAP over dmgt from text                    | 2.00 |   8.00 |           4.00 |
| PDTL over dmgt from .deg/.adj              | 6.00 |   1.50 |           3.00 |
| PDTL's counting phase over dmgt from store | 10.0 |    400 |           63.2 |
`
	if got := strings.Join(each(tables, (*table).String), "\n"); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestDiskSecondsTakeTheFewerBytes(t *testing.T) {
	s := &summary{Read: 100, DeviceRead: 300, Written: 80, DeviceWritten: 40}
	if got := (bandwidth{Read: 50, Write: 10}).seconds(s); got != 2+4 {
		t.Errorf("got %v seconds", got)
	}
}
