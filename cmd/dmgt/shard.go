package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/dmgt-go/dmgt/dmgt"
	"github.com/dmgt-go/dmgt/internal/sys/outfile"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

// A shard is a flag that holds I/N, or takes that from a batch system.
type shard struct {
	index, shards int // shards is 0 if the flag was not given
}

func (s *shard) Type() string { return "shard" }

func (s *shard) String() string {
	if s.shards == 0 {
		return ""
	}
	return fmt.Sprint(s.index, "/", s.shards)
}

func (s *shard) Set(text string) (err error) {
	index, shards, divided := strings.Cut(text, "/")
	if index == "auto" {
		if index, shards, err = scheduledShard(shards, divided); err != nil {
			return err
		}
	}
	var badIndex, badShards error
	s.index, badIndex = strconv.Atoi(index)
	s.shards, badShards = strconv.Atoi(shards)
	if badIndex != nil || badShards != nil {
		return errors.New("expected I/N, such as 0/8, or auto, or auto/N")
	}
	if s.index < 0 || s.index >= s.shards || s.shards > dmgt.MaxShards {
		return fmt.Errorf("there is no shard %d of %d: I runs from 0 to N-1, and N up to %d", s.index, s.shards, dmgt.MaxShards)
	}
	return nil
}

// scheduledShard reads the shard from the variables of Slurm or Kubernetes. Given
// the number of shards, it takes the index as it is, so that single ones can be run again.
func scheduledShard(shards string, given bool) (_, _ string, err error) {
	number := func(name string, unset int) int {
		if n, err := strconv.Atoi(os.Getenv(name)); err == nil {
			return n
		}
		return unset
	}
	array := os.Getenv("SLURM_ARRAY_TASK_ID")
	completion := os.Getenv("JOB_COMPLETION_INDEX")
	rank := os.Getenv("SLURM_PROCID")
	switch {
	case array != "" && given:
		return array, shards, nil
	case array != "":
		index := (number("SLURM_ARRAY_TASK_ID", -1) - number("SLURM_ARRAY_TASK_MIN", 0)) / max(1, number("SLURM_ARRAY_TASK_STEP", 1))
		return strconv.Itoa(index), os.Getenv("SLURM_ARRAY_TASK_COUNT"), nil
	case completion != "" && given:
		return completion, shards, nil
	case completion != "":
		return "", "", errors.New("a Kubernetes pod is not told how many there are; give its job's completions as auto/N")
	case rank != "" && given:
		return rank, shards, nil
	case rank != "":
		return rank, os.Getenv("SLURM_NTASKS"), nil
	}
	return "", "", errors.New("none of SLURM_ARRAY_TASK_ID, SLURM_PROCID and JOB_COMPLETION_INDEX is set")
}

// partPrefix starts the names of the parts in a directory.
const partPrefix = "part-"

func (s *shard) run(e *env, args []string) (summary, error) {
	fsys := settings.From(e.ctx).FS
	path := e.output
	if os.IsPathSeparator(path[len(path)-1]) {
		if err := vfs.MkdirAll(fsys, filepath.Clean(path), 0o777); err != nil {
			return summary{}, vfs.Error(path, err)
		}
	}
	if info, err := fsys.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, fmt.Sprintf("%s%d-of-%d", partPrefix, s.index, s.shards))
	}
	if e.toStdout() {
		return summary{}, usageError("the part of a shard goes to a file or a directory; give -o one")
	}
	if err := checkFile(path, args); err != nil {
		return summary{}, err
	}
	store, err := e.openGraph(args)
	if err != nil {
		return summary{}, err
	}
	part, err := dmgt.CountShard(e.ctx, store, dmgt.ShardOptions{Budget: e.budget, Progress: e.progress(), Index: s.index, Shards: s.shards})
	if err != nil {
		return summary{}, err
	}
	e.usage.add(part.Usage)
	text, err := part.MarshalText()
	if err == nil {
		err = outfile.WriteFile(e.ctx, path, text)
	}
	fields := withSizes(store, field{"triangles", part.Triangles}, field{"shard", s.index}, field{"shards", s.shards})
	return summary{text: fmt.Sprintln(part.Triangles), fields: fields}, err
}
