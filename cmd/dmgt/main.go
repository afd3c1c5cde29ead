// Dmgt counts and lists the triangles of graphs that are larger than memory.
// Run "dmgt help", or see docs/command-line.md.
//
// Each command is one file with an options struct and a run function, and one
// entry in commands. The env that it runs in holds what all commands share.
package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

func main() {
	e := newEnv(interruptible())
	status, message := e.explain(e.execute(os.Args[1:]))
	if message != "" {
		e.console.say(message)
	}
	os.Exit(status)
}

// execute runs the command that args name.
func (e *env) execute(args []string) error {
	root := newRoot(e)
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	switch {
	case e.stdout.Err() != nil && (err == nil || !e.running):
		return e.stdout.Err() // cobra drops the errors of printing help
	case err != nil && !e.running:
		return usagef("%v; see '%s --help'", err, cmd.CommandPath())
	}
	return err
}

// commands make the commands, which help lists by name.
var commands = []func(*env) *cobra.Command{
	bfsCommand, centralityCommand, clientCommand, clusteringCommand, communitiesCommand, completionCommand,
	componentsCommand, coresCommand, countCommand, exportCommand, generateCommand, importCommand,
	infoCommand, listCommand, mergeCommand, pagerankCommand, reportCommand, scoreCommand,
	searchCommand, similarityCommand, sparsifyCommand, statsCommand, trussCommand, updateCommand,
	verifyCommand, versionCommand,
}

func newRoot(e *env) *cobra.Command {
	root := &cobra.Command{
		Use:   "dmgt",
		Short: "Count and list the triangles of graphs larger than memory",
		Long:  "dmgt counts and lists the triangles of graphs larger than memory.\n\n" + graphHelp,
		Example: `  dmgt count edges.txt.gz --memory 64MiB
  dmgt import edges.txt.gz -o graph.store
  dmgt list graph.store -o triangles.tsv.zst`,
		Version: version(),
		Args:    cobra.ArbitraryArgs,
		RunE:    unknownCommand,

		// After a misspelt command, its flags are not the fault to report.
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},

		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
	}
	root.SetOut(e.stdout)
	root.SetFlagErrorFunc(plainNumberError)
	root.SetHelpCommand(&cobra.Command{Use: "help [COMMAND]", Short: "Describe a command", RunE: help, ValidArgsFunction: completeCommand})
	e.flags.register(root.PersistentFlags())
	for _, command := range commands {
		root.AddCommand(command(e))
	}
	addCompletions(root)
	return root
}

// plainNumberError says what a numeric flag expects, in place of strconv's words.
func plainNumberError(_ *cobra.Command, err error) error {
	var number *strconv.NumError
	if !errors.As(err, &number) {
		return err
	}
	reason, known := map[string]string{
		"ParseInt":   "expected a whole number, in digits",
		"ParseUint":  "expected a whole number from 0 up, in digits",
		"ParseFloat": "expected a number",
		"ParseBool":  "expected true or false",
	}[number.Func]
	if !known || errors.Is(number, strconv.ErrRange) {
		reason = number.Err.Error()
	}
	return errors.New(strings.Replace(err.Error(), number.Error(), reason, 1))
}

// help replaces cobra's, which succeeds for a command that does not exist.
func help(cmd *cobra.Command, args []string) error {
	topic, rest, err := cmd.Root().Find(args)
	if err != nil || len(rest) > 0 {
		return unknownCommand(cmd.Root(), args)
	}
	topic.InitDefaultHelpFlag()
	return topic.Help()
}

// unknownCommand runs when the arguments name no command. Cobra's own error
// would take several lines.
func unknownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("expected a command, as in 'dmgt count edges.txt'")
	}
	if near := root.SuggestionsFor(args[0]); len(near) > 0 {
		return fmt.Errorf("unknown command %q (did you mean %s?)", args[0], strings.Join(near, " or "))
	}
	return fmt.Errorf("unknown command %q", args[0])
}
