package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/dmgt-go/dmgt/bench/internal/chart"
)

const drawPackage = "github.com/dmgt-go/dmgt/bench/internal/draw"

// preparePlots comes before the measurements, so that it cannot waste them.
func (r *rig) preparePlots(ctx context.Context) (err error) {
	if err := os.MkdirAll(r.plots, 0o777); err != nil {
		return err
	}
	if r.drawer, err = r.build(ctx, "draw", drawPackage); err != nil {
		return fmt.Errorf("cannot build the program that draws (run bench inside its module): %w", err)
	}
	return nil
}

// plot draws a suite's chart into the -plots directory.
func (r *rig) plot(ctx context.Context, suite string, c chart.Chart) error {
	text, err := json.Marshal(c)
	if err != nil {
		return err
	}
	input, output := r.work.Path("chart.json"), filepath.Join(r.plots, "time-"+suite+".svg")
	if err := os.WriteFile(input, text, 0o600); err != nil {
		return err
	}
	r.logf("drawing %s", output)
	_, err = execute(ctx, command{args: []string{r.drawer, input, output}})
	return err
}
