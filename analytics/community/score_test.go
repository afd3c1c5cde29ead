package community_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dmgt-go/dmgt/analytics/community"
	"github.com/dmgt-go/dmgt/binfmt"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
)

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "p")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestScoreAgreesWithItsTwins(t *testing.T) {
	graphtest.Seeds(t, 40, func(t *testing.T, r *rand.Rand) {
		g, name := graphtest.Random(r, 1+r.IntN(2000)>>r.IntN(10)), graphtest.Namings[r.IntN(len(graphtest.Namings))]
		lists, s := g.Neighbors(), open(t, g, name)
		partition := func() (map[int]int, string) {
			labels := map[int]int{}
			communities := 1 + r.IntN(len(lists))>>r.IntN(8)
			label := graphtest.Namings[r.IntN(7)]
			separator := []string{" ", "\t", ",", ";"}[r.IntN(4)]
			var text strings.Builder
			if r.IntN(2) == 0 {
				fmt.Fprint(&text, "vertex", separator, "community\n")
			}
			vertices := slices.Sorted(maps.Keys(lists))
			for _, i := range r.Perm(len(vertices)) {
				v := vertices[i]
				labels[v] = r.IntN(communities)
				fmt.Fprint(&text, name(v), separator, label(labels[v]), "\n")
			}
			return labels, write(t, text.String())
		}
		labels, path := partition()
		truth, truthPath := partition()
		want := naiveScores(lists, labels, 1.5)
		want.NMI = naiveNMI(labels, truth)
		graphtest.WithinOrNamed(t, graphtest.Budget(t, r), func(b extmem.Budget, progress func(extmem.Progress)) error {
			got, err := community.Score(t.Context(), s, path, community.ScoreOptions{Budget: b, Progress: progress, Resolution: 1.5, Truth: truthPath})
			if err == nil {
				checkScores(t, got, want, labels)
			}
			return err
		})
	})
}

func TestLayoutsOfAPartition(t *testing.T) {
	s := open(t, graphtest.Graph{{0, 1}, {1, 2}, {2, 3}}, strconv.Itoa)
	truth := write(t, "0 0\n1 0\n2 1\n3 1\n")
	for text, note := range map[string]string{
		"3 2\n2 2\n1 3\n0 3":                                             "",
		"# by hand\n0 red\n1 red\n2 blue\n3 blue\n":                      "",
		"0.0,1\n1.0,1.0\n2.0,01\n3.0,01\n":                               "",
		"who,where\n0,1\n1,1\n2,2\n3,2\n":                                "",
		"vertex,community\n0,1,\n1,1,\n2,2,\n3,2,\n":                     "",
		"cluster,node\n7,0\n7,1\n9,2\n9,3\n":                             "",
		"who,where\n0,New York\n1,New York\n2,Rome\n3,Rome\n":            "",
		"Towns\n0,New York\n1,New York\n2,Rome\n3,Rome\n":                "line 1 names no vertex",
		"Results\nnode;module\n0;1\n1;1\n2;2\n3;2\n":                     "above line 2",
		",vertex,community\n0,3,5\n1,2,5\n2,1,6\n3,0,6\n":                `"vertex" as the vertex`,
		"Id,Label,modularity_class\n0,a,1\n1,b,1\n2,c,2\n3,d,2\n":        `"modularity_class" as its community`,
		"# node module flow\n0 1 0.2\n1 1 0.3\n2 2 0.3\n3 2 0.2\n":       "the first two columns",
		"\"id\" \"group\"\n\"1\" 3 1\n\"2\" 2 1\n\"3\" 1 2\n\"4\" 0 2\n": `"id" as the vertex`,
	} {
		notes := ""
		result, err := community.Score(t.Context(), s, write(t, text), community.ScoreOptions{Truth: truth, Note: func(n string) { notes += n }})
		if err != nil || result.NMI != 1 || !strings.Contains(notes, note) || note == "" && notes != "" {
			t.Errorf("%q: NMI %g, notes %q, %v", text, result.NMI, notes, err)
		}
	}
}

func TestBadPartitions(t *testing.T) {
	s := open(t, graphtest.Graph{{0, 1}, {1, 2}, {2, 3}}, strconv.Itoa)
	for text, want := range map[string]string{
		"":                                 `p: the vertex "0" is missing, and so are 3 more`,
		"x red\n0 red\n":                   `p:1: the vertex "x" is not in the graph`,
		"0 0\n1 0\n3 1\n":                  `p: the vertex "2" is missing;`,
		"9 0\n0 0\n1 0\n2 1\n3 1\n":        `p:1: the vertex "9" is not in the graph`,
		"vertex,community\n0,0\nx\x1b,0\n": `the vertex "x\x1b" is not in the graph`,
		"0 0\n1 0\n\n2 1\n1.0 0\n3 1\n":    `p:5: the vertex "1.0" is repeated`,
		"0 0\n1 0\n2\n3 1\n":               `p:3: expected a vertex and its community`,
		"0 0\n1 0\n2 1 4\n3 1\n":           `p:3: expected 2 cells, found 3`,
		"0 a b\n1 a b\n2 a c\n3 a c\n":     `p:1: expected a vertex and its community, found 3 words`,
	} {
		_, err := community.Score(t.Context(), s, write(t, text), community.ScoreOptions{})
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, binfmt.ErrNoVertex) != strings.Contains(want, "not in") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

// detected returns the rows of Detect, and their scores.
func detected(t *testing.T, s *binfmt.Store) (rows []community.Row, result community.Result) {
	result, err := community.Detect(t.Context(), s, community.Options{}, func(row community.Row) error {
		rows = append(rows, row)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return rows, result
}

func TestRowsScoreAsDetectDidInAnyOrderAndUnderAnyNames(t *testing.T) {
	graphtest.Seeds(t, 20, func(t *testing.T, r *rand.Rand) {
		s := open(t, graphtest.Random(r, 1+r.IntN(2000)>>r.IntN(10)), graphtest.Namings[r.IntN(len(graphtest.Namings))])
		rows, want := detected(t, s)
		var truth strings.Builder
		factor := int64(r.Uint64() | 1) // An odd factor keeps different numbers different.
		for i, row := range rows {
			fmt.Fprintf(&truth, "%v\t%d\n", row.Vertex, row.Community)
			rows[i].Community *= factor
		}
		r.Shuffle(len(rows), reflect.Swapper(rows))
		opts := community.ScoreOptions{Truth: write(t, truth.String())}
		graphtest.WithinOrNamed(t, graphtest.Budget(t, r), func(b extmem.Budget, progress func(extmem.Progress)) error {
			opts.Budget, opts.Progress = b, progress
			got, err := community.ScoreRows(t.Context(), s, slices.Values(rows), opts)
			want.NMI, want.Usage = 1, got.Usage
			if err == nil && !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, want %+v", got, want)
			}
			return err
		})
	})
}

func TestBadRows(t *testing.T) {
	s := open(t, graphtest.Graph{{0, 1}, {1, 2}}, strconv.Itoa)
	rows, _ := detected(t, open(t, graphtest.Graph{{0, 1}, {1, 2}, {2, 3}}, strconv.Itoa))
	for want, bad := range map[string][]community.Row{
		`the partition: the vertex "0" is missing, and so are 2 more`: nil,
		`the partition: the vertex "2" is missing;`:                   rows[:2],
		`row 4 of the partition: the vertex "3" is not in the graph`:  rows,
		`row 2 of the partition: the vertex "1" is repeated`:          {rows[1], rows[1]},
	} {
		_, err := community.ScoreRows(t.Context(), s, slices.Values(bad), community.ScoreOptions{})
		if err == nil || !strings.HasPrefix(err.Error(), want) || errors.Is(err, binfmt.ErrNoVertex) != strings.Contains(want, "not in") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := community.ScoreRows(t.Context(), s, nil, community.ScoreOptions{}); err == nil {
		t.Error("a nil iterator was scored")
	}

	// An iterator that stops because the caller gave up has not left out any vertex.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := community.ScoreRows(ctx, s, func(func(community.Row) bool) { cancel() }, community.ScoreOptions{})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}
