package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/dmgt"
	"github.com/dmgt-go/dmgt/internal/graph/store"
	"github.com/dmgt-go/dmgt/internal/triangle/kernel"
)

// The linker sets these for a release. Other builds have what Go recorded.
var stampedVersion, stampedCommit string

func versionCommand(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version of dmgt, its stores and its protocol",
		Long: "Print the version of dmgt and how it was built, the kernels that this machine can run\n" +
			"(fastest first), the format of the stores that it writes, and the protocol that its\n" +
			"masters and clients speak.",
		Example: `  dmgt version
  dmgt version --json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("unexpected argument %q", args[0])
			}
			return nil
		},
		RunE: e.runs(runVersion),
	}
}

func runVersion(*env, []string) (summary, error) {
	var kernels words
	for _, k := range kernel.Available() {
		kernels = append(kernels, k.Name)
	}
	return figures(
		field{"version", version()},
		field{"commit", commit()},
		field{"go", runtime.Version()},
		field{"platform", runtime.GOOS + "/" + runtime.GOARCH},
		field{"kernels", kernels},
		field{"store_format", store.Version},
		field{"cluster_protocol", dmgt.Protocol},
	), nil
}

// words are an array in JSON, and stand apart by spaces in text.
type words []string

func (w words) String() string { return strings.Join(w, " ") }

func version() string { return cmp.Or(stampedVersion, buildInfo().Main.Version, "(devel)") }

func commit() string {
	var recorded string
	for _, s := range buildInfo().Settings {
		if s.Key == "vcs.revision" {
			recorded = s.Value
		}
	}
	return cmp.Or(stampedCommit, recorded, "unknown")
}

func buildInfo() *debug.BuildInfo {
	info, _ := debug.ReadBuildInfo()
	return cmp.Or(info, new(debug.BuildInfo))
}
