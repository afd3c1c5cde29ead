package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
)

const (
	// sweepBytes is the traffic between two evictions.
	sweepBytes = 8 << 20
	// maxDirtyBytes may wait for the disk before writers have to.
	maxDirtyBytes = 64 << 20
	// The disk's bandwidth is measured with this many requests of this size in flight.
	diskRequests, diskRequestBytes = 4, 4 << 20
)

var errNeedsLinux = errors.New("it needs Linux")

// bandwidth is in bytes a second.
type bandwidth struct{ Read, Write float64 }

// A coldPair is the same work with and without the page cache.
type coldPair struct{ warm, cold *contestant }

// coldSuite sets the time on the real disk against the least that it could be:
// the time to compute or the time to move the bytes, whichever is longer.
func coldSuite(ctx context.Context, r *rig) (*suite, error) {
	if runtime.GOOS != "linux" {
		return nil, errNeedsLinux
	}
	like, err := r.askDmgt(ctx)
	if err != nil {
		return nil, err
	}
	disk, err := r.diskBandwidth(ctx)
	if err != nil {
		return nil, err
	}
	s := new(suite)
	var pairs []coldPair
	for _, f := range []form{asText, asStore} {
		p := coldPair{r.library("warm from "+f.String(), warmAction, f, like), r.library("cold from "+f.String(), coldAction, f, like)}
		pairs, s.field = append(pairs, p), append(s.field, p.warm, p.cold)
	}
	s.section = func(graphs []string, all []results) section {
		out := section{notes: []string{
			fmt.Sprintf("The library, timed inside its process, with the %s MiB that the command leaves it.", mebibytes(like.Budget)),
			fmt.Sprintf("A cold run starts with its input evicted from the page cache. After every %s of traffic it evicts all of its files", capLabel(sweepBytes)),
			fmt.Sprintf("but what is dirty, mapped or being read ahead. Writes go to the disk in the background, with at most %s dirty.", capLabel(maxDirtyBytes)),
			fmt.Sprintf("The disk reads %s MB/s and writes %s MB/s (a file of %s, uncached, %d requests of %s in flight).",
				figure(disk.Read/1e6), figure(disk.Write/1e6), capLabel(r.diskBytes), diskRequests, capLabel(diskRequestBytes)),
			"Disk seconds are bytes over those rates, taking dmgt's bytes or the device's, whichever are fewer.",
		}}
		for _, p := range pairs {
			out.tables = append(out.tables, p.table(disk, graphs, all))
			if r.verbose {
				out.tables = append(out.tables, p.phases(graphs, all))
			}
		}
		return out
	}
	return s, nil
}

func (r *rig) diskBandwidth(ctx context.Context) (bandwidth, error) {
	cmd, err := task{Action: diskAction, Path: r.work.Path(""), Bytes: r.diskBytes}.command()
	if err != nil {
		return bandwidth{}, err
	}
	var reads, writes []float64
	for range r.runs {
		done, err := execute(ctx, cmd)
		if err != nil {
			return bandwidth{}, err
		}
		var b bandwidth
		if json.Unmarshal([]byte(done.stdout), &b) != nil {
			return b, missing("bandwidth", done.stdout)
		}
		r.logf("the disk reads %s MB/s and writes %s MB/s", figure(b.Read/1e6), figure(b.Write/1e6))
		reads, writes = append(reads, b.Read), append(writes, b.Write)
	}
	return bandwidth{median(reads), median(writes)}, nil
}

// seconds is the time that the disk needs for a run. Bytes that the cache saved
// do not count, and nor do those that the kernel moved without being asked.
func (b bandwidth) seconds(s *summary) float64 {
	return float64(min(s.Read, s.DeviceRead))/b.Read + float64(min(s.Written, s.DeviceWritten))/b.Write
}

func (p coldPair) table(disk bandwidth, graphs []string, all []results) *table {
	t := byGraph("From "+p.cold.form.String(), "Figure", graphs)
	row := func(label string, cell func(results) string) { t.add(label, each(all, cell)...) }
	warm := func(res results) float64 { return res[p.warm].phase("total") }
	cold := func(res results) float64 { return res[p.cold].phase("total") }
	moving := func(res results) float64 {
		return res[p.cold].median(func(x sample) float64 { return disk.seconds(x.summary) })
	}
	row("Warm seconds", func(res results) string { return figure(warm(res)) })
	row("Disk seconds", func(res results) string { return figure(moving(res)) })
	row("Cold seconds", func(res results) string { return figure(cold(res)) })
	row("Cold over the larger of warm and disk", func(res results) string { return figure(cold(res) / max(warm(res), moving(res))) })

	megabytes := func(res results, of func(*summary) int64) string {
		return strconv.FormatFloat(res[p.cold].median(func(x sample) float64 { return float64(of(x.summary)) })/1e6, 'f', 0, 64)
	}
	row("MB read: dmgt / device", func(res results) string {
		return megabytes(res, func(s *summary) int64 { return s.Read }) + " / " + megabytes(res, func(s *summary) int64 { return s.DeviceRead })
	})
	row("MB written: dmgt / device", func(res results) string {
		return megabytes(res, func(s *summary) int64 { return s.Written }) + " / " + megabytes(res, func(s *summary) int64 { return s.DeviceWritten })
	})
	row("Peak page cache, MiB", func(res results) string {
		return mebibytes(slices.Max(each(res[p.cold], func(x sample) int64 { return x.summary.PeakCached })))
	})
	row("Peak resident memory, MiB", func(res results) string { return mebibytes(max(res[p.warm].peak(), res[p.cold].peak())) })
	return t
}

func (p coldPair) phases(graphs []string, all []results) *table {
	t := byGraph("From "+p.cold.form.String()+", seconds by phase: cold / warm", "Phase", graphs)
	var names []string
	for _, res := range all {
		for _, name := range res[p.cold][0].summary.Phases {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	for _, name := range append(names, "total") {
		t.add(name, each(all, func(res results) string {
			return fmt.Sprintf("%.3f / %.3f", res[p.cold].phase(name), res[p.warm].phase(name))
		})...)
	}
	return t
}
