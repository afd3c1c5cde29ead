package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dmgt-go/dmgt/binfmt"
)

func verifyCommand(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "verify STORE",
		Short: "Check a store for damage",
		Long: "Check every block of a store against its checksum, and that its files describe\n" +
			"one graph. That covers its log of changes and its derived files. Print ok, or fail\n" +
			"and say which file is damaged and where.",
		Example: `  dmgt verify graph.store`,
		Args:    storeArg,
		RunE:    e.runs(runVerify),
	}
}

// storeArg accepts the argument STORE.
func storeArg(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("expected one STORE, found %d arguments", len(args))
	}
	return nil
}

// adviseImport adds what to do if a command that needs a store got something else.
func adviseImport(err error) error {
	if errors.Is(err, binfmt.ErrNotStore) {
		return fmt.Errorf("%w; 'dmgt import' builds one", err)
	}
	return err
}

func runVerify(e *env, args []string) (summary, error) {
	store, err := e.openStore(args[0])
	if err != nil {
		return summary{}, adviseImport(err)
	}
	if err := store.Verify(e.ctx, binfmt.Options{Budget: e.budget, Progress: e.progress()}); err != nil {
		return summary{}, err
	}
	e.usage.read += store.Info().Bytes
	return summary{text: "ok\n", fields: withSizes(store, field{"ok", true})}, nil
}
