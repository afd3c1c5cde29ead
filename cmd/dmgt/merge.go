package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/dmgt"
	"github.com/dmgt-go/dmgt/internal/sys/settings"
	"github.com/dmgt-go/dmgt/internal/sys/vfs"
)

func mergeCommand(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "merge PART...",
		Short: "Add up the parts of a sharded count",
		Long: "Print the number of triangles from the parts that 'dmgt count --shard' wrote.\n" +
			"PART is such a file, or a directory of them. Missing, repeated and foreign\nparts are refused.",
		Example: `  for i in 0 1 2 3; do dmgt count graph.store --shard $i/4 -o part$i; done
  dmgt merge part0 part1 part2 part3`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("expected the parts that 'dmgt count --shard' wrote")
			}
			return nil
		},
		RunE: e.runs(runMerge),
	}
}

func runMerge(e *env, args []string) (summary, error) {
	fsys := settings.From(e.ctx).FS
	var paths []string
	for _, path := range args {
		entries, err := fsys.ReadDir(path)
		before := len(paths)
		for _, entry := range entries {
			if strings.HasPrefix(entry.Name(), partPrefix) {
				paths = append(paths, filepath.Join(path, entry.Name()))
			}
		}
		if err != nil {
			paths = append(paths, path)
		} else if len(paths) == before {
			return summary{}, fmt.Errorf("%s: holds no files named %s*", path, partPrefix)
		}
	}
	parts := make([]dmgt.Part, len(paths))
	for i, path := range paths {
		if err := readPart(fsys, path, &parts[i]); err != nil {
			return summary{}, fmt.Errorf("%s: %w", path, vfs.Cause(err))
		}
	}
	triangles, err := dmgt.Merge(parts)
	if odd, ok := errors.AsType[*dmgt.PartError](err); ok {
		err = fmt.Errorf("%s %s %s", paths[odd.Part], odd.Problem, paths[odd.Earlier])
	}
	return summary{text: fmt.Sprintln(triangles), fields: []field{{"triangles", triangles}, {"shards", len(parts)}}}, err
}

func readPart(fsys vfs.FS, path string, part *dmgt.Part) error {
	f, err := fsys.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	const farAboveAnyPart = 4 << 10
	text, err := io.ReadAll(io.LimitReader(f, farAboveAnyPart))
	if err != nil {
		return err
	}
	return part.UnmarshalText(text)
}
