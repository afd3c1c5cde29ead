package kind

import (
	"testing"

	"github.com/dmgt-go/dmgt/dmgt/internal/wire"
	"github.com/dmgt-go/dmgt/extmem"
	"github.com/dmgt-go/dmgt/internal/external/call"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/test/graphtest"
	"github.com/dmgt-go/dmgt/internal/triangle/pass"
	"github.com/dmgt-go/dmgt/internal/triangle/tasks"
)

func TestResultNamesWhatDidTheMostWork(t *testing.T) {
	s, _ := graphtest.Import(t, graphtest.Graph{{0, 1}, {1, 2}, {0, 2}}.Source(graphtest.Namings[0]), "", extmem.Budget{})
	j, err := call.Start(t.Context(), extmem.Budget{}, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	defer j.Finish()
	p := NewPass(pass.CountAll, nil)
	if _, err := p.Describe(j, (*store.Store)(s)); err != nil {
		t.Fatal(err)
	}
	p.cost = 29
	noRows := func(func([][3]uint32) error) error { return nil }
	for cost, result := range map[int64]wire.Result{
		3:  {Triangles: 1, Windows: 1, Method: pass.Rescan, Kernel: "b"},
		4:  {Triangles: 2, Windows: 2, Method: pass.Rescan, Kernel: "a"},
		9:  {Triangles: 3, Windows: 5, Method: pass.Route, Kernel: "a"},
		11: {Triangles: 4, Windows: 1, Kernel: "c"}, // from a client of the first release
		2:  {},
	} {
		if err := p.Deliver(wire.Task{Task: tasks.Task{Cost: cost}}, result, noRows); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := p.Result(), (pass.Result{Triangles: 10, Windows: 9, Method: pass.Route, Kernel: "a"}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
