// Package starter is neur2sp's command line. It starts, follows and schedules
// workflows, answers the questions that need none, and prints the results.
package starter

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/build"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// Exit statuses.
const (
	exitAnswered = 0
	exitFailed   = 1
	exitBadInput = 2
)

// The sections of the list of commands.
const (
	groupSolve   = "solve"
	groupOperate = "operate"
)

// app is what every command shares.
type app struct {
	stdout, stderr io.Writer
	json           bool
	flags          config.Flags
}

// Main runs the command in os.Args and returns its exit status.
// SIGINT or SIGTERM asks the command to stop, and a second one ends the process.
func Main() int {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// Closing the terminal stops a command as cleanly, unless it is under nohup.
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		<-signals
		cancel()
		// A closing terminal may send its hang-up twice.
		for s := range signals {
			if s != syscall.SIGHUP {
				os.Exit(exitFailed)
			}
		}
	}()
	return execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := &app{stdout: stdout, stderr: stderr}
	root := a.rootCommand()
	root.SetArgs(args)
	began := false
	watch(root, &began)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitAnswered
	case !began:
		a.complain(err.Error())
		a.say("Usage: %s\nRun '%s --help' for more.", cmd.UseLine(), cmd.CommandPath())
		return exitBadInput
	case fault.IsInput(err):
		a.complain(err.Error())
		return exitBadInput
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		a.complain(strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted"))
	default:
		a.complain(err.Error())
	}
	return exitFailed
}

// watch makes every command set began once its arguments have been accepted, so
// that an error before then is known to be one of usage.
func watch(cmd *cobra.Command, began *bool) {
	if cmd.HasParent() && !cmd.Runnable() {
		// Left alone, cobra answers a misspelt subcommand with help and success.
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	run := cmd.RunE
	if run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*began = true
			return run(cmd, args)
		}
	}
	for _, child := range cmd.Commands() {
		watch(child, began)
	}
}

// suggestFlag names the flags that an unknown one is the start of, or starts with.
func suggestFlag(cmd *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) || unknown.GetSpecifiedShortnames() != "" {
		return err
	}
	var near []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		typed := unknown.GetSpecifiedName()
		if strings.HasPrefix(f.Name, typed) || strings.HasPrefix(typed, f.Name) {
			near = append(near, "--"+f.Name)
		}
	})
	if near == nil {
		return err
	}
	return fmt.Errorf("%w; did you mean %s?", err, strings.Join(near, " or "))
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "neur2sp",
		Short: "Solve two-stage stochastic programs with learned surrogates",
		Long: `neur2sp solves two-stage stochastic programs. It learns the second stage's cost
once, on as many machines as there are, and then decides for any set of scenarios.

Progress goes to standard error and results to standard output. The exit status is
0 for an answer, even "infeasible", 2 when the input is at fault, and 1 otherwise.`,
		Example: `  neur2sp run cflp_10_10 --out results        # learn, decide and verify
  neur2sp solve results/nn-p.model --scenarios 500
  neur2sp run my-problem.cor --scenarios demand.csv
  neur2sp doctor                              # check this machine's set-up`,
		Version:       build.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(suggestFlag)
	flags := root.PersistentFlags()
	flags.BoolVar(&a.json, "json", false, "print the result as one JSON object")
	flags.StringVar(&a.flags.File, "config", "",
		"settings `FILE` (default ./temporal.yaml, then the one in NEUR2SP_HOME)")
	flags.StringVar(&a.flags.Address, "address", "", "Temporal's `HOST:PORT` (default: an embedded Temporal)")
	flags.StringVar(&a.flags.Namespace, "namespace", "", "Temporal namespace `NAME` (default \"default\")")
	flags.StringVar(&a.flags.Store, "store", "", "folder or bucket `URL` for artefacts (default: in NEUR2SP_HOME)")

	add := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = id
			root.AddCommand(cmd)
		}
	}
	add(groupSolve, "Solving:",
		a.runCommand(),
		a.solveCommand(),
		a.evaluateCommand(),
		a.extensiveCommand(),
		a.inspectCommand(),
		a.exportCommand(),
	)
	add(groupOperate, "Operating:",
		a.benchCommand(),
		a.scheduleCommand(),
		a.listCommand(),
		a.statusCommand(),
		a.cancelCommand(),
		a.resultCommand(),
		a.reportCommand(),
		a.serverCommand(),
		a.workerCommand(),
		a.storeCommand(),
		a.doctorCommand(),
	)
	root.InitDefaultCompletionCmd()
	return root
}

// printJSON writes v to standard output as the command's one JSON object.
func (a *app) printJSON(v any) error {
	encoder := json.NewEncoder(a.stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

// say writes a line to standard error.
func (a *app) say(format string, args ...any) {
	_, _ = fmt.Fprintf(a.stderr, format+"\n", args...)
}

// complain prints an error, which may quote a user's file, as plain text.
func (a *app) complain(message string) {
	lines := strings.Split(strings.TrimSpace(message), "\n")
	for i, line := range lines {
		lines[i] = experiment.Printable(strings.ReplaceAll(line, "\t", "  "))
	}
	a.say("neur2sp: %s", strings.Join(lines, "\n"))
}
