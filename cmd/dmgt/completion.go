package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// completionCommand replaces cobra's, which succeeds for a shell that it does not know.
func completionCommand(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print a script that completes commands, flags and files",
		Long: "Print a script with which SHELL completes commands, flags, their values and files.\n" +
			"SHELL is bash, zsh, fish or powershell. Put its line below in its start-up file.\n" +
			"Bash needs the package bash-completion, and zsh needs compinit to have run.",
		Example: `  eval "$(dmgt completion bash)"
  source <(dmgt completion zsh)
  dmgt completion fish | source
  dmgt completion powershell | Out-String | Invoke-Expression`,
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 || !slices.Contains(cmd.ValidArgs, args[0]) {
				return fmt.Errorf("expected one SHELL: %s", strings.Join(cmd.ValidArgs, ", "))
			}
			if e.flags.json {
				return errors.New("a script has no --json form")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			root := cmd.Root()
			switch args[0] {
			case "bash":
				return root.GenBashCompletionV2(e.stdout, true)
			case "zsh":
				return root.GenZshCompletion(e.stdout)
			case "fish":
				return root.GenFishCompletion(e.stdout, true)
			default:
				return root.GenPowerShellCompletionWithDesc(e.stdout)
			}
		},
	}
}

// addCompletions derives what the shell offers from what help says, so that no
// command needs code of its own for it.
func addCompletions(cmd *cobra.Command) {
	if cmd.ValidArgs == nil {
		_, operands, _ := strings.Cut(cmd.Use, " ")
		first, _, _ := strings.Cut(operands, " ")
		cmd.ValidArgsFunction = completeAs(strings.Trim(first, "[]."))
	}
	add := func(f *pflag.Flag) {
		placeholder, _ := pflag.UnquoteUsage(f)
		complete := completeAs(placeholder)
		if c, ok := f.Value.(choice); ok {
			complete = cobra.FixedCompletions(c.names, cobra.ShellCompDirectiveNoFileComp)
		}
		_ = cmd.RegisterFlagCompletionFunc(f.Name, complete) // fails only if the flag has one
	}
	cmd.Flags().VisitAll(add)
	cmd.PersistentFlags().VisitAll(add)
	for _, sub := range cmd.Commands() {
		addCompletions(sub)
	}
}

// completeAs returns the completion of what help calls placeholder.
func completeAs(placeholder string) cobra.CompletionFunc {
	switch placeholder {
	case "FILE", "GRAPH", "OUT", "PART", "PATH":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case "DIR", "STORE":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	}
	return cobra.NoFileCompletions
}

func completeCommand(cmd *cobra.Command, args []string, prefix string) (names []string, _ cobra.ShellCompDirective) {
	for _, c := range cmd.Root().Commands() {
		if len(args) == 0 && c.IsAvailableCommand() && strings.HasPrefix(c.Name(), prefix) {
			names = append(names, cobra.CompletionWithDesc(c.Name(), c.Short))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
