package main

import (
	"strings"
	"testing"
)

func TestParsers(t *testing.T) {
	gap, bare := countBy(gapCount), countBy(bareCount)
	for _, c := range []struct {
		parse  func(string) (report, error)
		stdout string
		want   *report // nil for an error
	}{
		{parseDmgt, `{"triangles": 9007199254740993, "kernel": "avx2", "seconds": {"count": 1}}`, &report{triangles: 1<<53 + 1, kernel: "avx2"}},
		{parseDmgt, `{"triangles": 0}`, &report{}},
		{parseDmgt, `{"edges": 3}`, nil},
		{parseDmgt, "7\n", nil},
		{gap, "Graph has 9 nodes and 12 undirected edges\n5000000000 triangles\nAverage Time: 1\n", &report{triangles: 5e9}},
		{gap, "Trial Time: 1\n", nil},
		{bare, "17\r\n", &report{triangles: 17}},
		{bare, "-17\n", nil},
		{bare, "17\n18\n", nil},
		{bare, "99999999999999999999\n", nil},
		{parsePDTL, "Triangles after phase: 3\nCalculating took 2.5e-03\nTriangle num: 8\n", &report{triangles: 8, counting: 0.0025}},
		{parsePDTL, "Triangle num: 8\n", nil},
		{parsePDTL, "Calculating took 1\n", nil},
	} {
		got, err := c.parse(c.stdout)
		got.summary = nil
		if (err != nil) != (c.want == nil) || err == nil && got != *c.want {
			t.Errorf("%q: got %+v, %v; want %+v", c.stdout, got, err, c.want)
		}
	}
}

func timed(seconds ...float64) series {
	return each(seconds, func(s float64) sample { return sample{seconds: s, peak: int64(s * (1 << 20))} })
}

func TestSeries(t *testing.T) {
	for want, s := range map[float64]series{9: timed(9), 2: timed(9, 1, 2), 3: timed(4, 9, 1, 2)} {
		if s.seconds() != want || s.peak() != 9<<20 {
			t.Errorf("%v: median %v, want %v; peak %d", s, s.seconds(), want, s.peak())
		}
	}
}

func TestAgree(t *testing.T) {
	counted := func(counts ...uint64) series {
		return each(counts, func(n uint64) sample { return sample{report: report{triangles: n}} })
	}
	const big = 1<<32 + 5
	ours, wide, narrow := &contestant{}, &contestant{}, &contestant{wraps32: true}
	for name, c := range map[string]struct {
		res  results
		same bool
	}{
		"a 32-bit count wraps":    {results{ours: counted(big, big), wide: counted(big), narrow: counted(5)}, true},
		"a 64-bit count does not": {results{ours: counted(big), wide: counted(5)}, false},
		"a wrong 32-bit count":    {results{ours: counted(big), narrow: counted(6)}, false},
		"a later run differs":     {results{ours: counted(7, 8), wide: counted(7)}, false},
	} {
		if err := agree([]*contestant{ours, wide, narrow}, c.res); (err == nil) != c.same {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestPeerTables(t *testing.T) {
	l := newLineup(&rig{options: options{gap: "tc", pdtl: "mgt.bin"}})
	on := func(triangles uint64, counting float64, all ...series) results {
		all[0][0].triangles, all[4][0].counting = triangles, counting
		res := results{}
		for i, c := range l.field {
			res[c] = all[i]
		}
		return res
	}
	tables := l.tables([]string{"a", "b|\x1b*"}, []results{
		on(1234567, 5, timed(2, 1, 9), timed(1), timed(0.5), timed(4), timed(6)),
		on(0, 1, timed(20), timed(4), timed(0.0025), timed(160), timed(6)),
	})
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
