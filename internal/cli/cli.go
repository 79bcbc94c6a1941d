// Package cli is the koopstream command. Every subcommand is a client of the
// gRPC API: of a running server, or of one started inside the process.
package cli

import (
	"context"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/koopstream/koopstream/internal/cli/console"
	"github.com/koopstream/koopstream/internal/version"
)

// Process is what a command has of the world. An output that is a
// console.Screen gets tables that are redrawn in place.
type Process struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Getenv         func(string) string
}

// app is one run of the command.
type app struct {
	Process
	console *console.Console
	server  serverFlags
	started bool // the command line was accepted, and the work has begun
}

// Run carries out a command line, without the program's name, and returns the
// exit status. Ending ctx is an interrupt: the command winds up what it can.
func Run(ctx context.Context, args []string, p Process) int {
	a := &app{Process: p, console: console.New(p.Stdout, p.Stderr)}
	root := a.root()
	root.SetArgs(append([]string{}, args...))
	cmd, err := root.ExecuteContextC(ctx)
	a.console.Status("")
	a.console.Frame(nil)
	if err == nil {
		return exitDone
	}
	if !a.started {
		a.console.Say("koopstream: %s", plainly(err))
		a.console.Say("Run '%s --help' for usage.", cmd.CommandPath())
		return exitUnusable
	}
	code, message := explain(ctx, err)
	a.console.Say("koopstream: %s", message)
	return code
}

// exclusive matches cobra's words for two flags that rule each other out.
var exclusive = regexp.MustCompile(`^if any flags in the group \[(\S+) (\S+)\] are set none .*`)

// plainly returns a fault of the command line as one line of plain words.
func plainly(err error) string {
	return exclusive.ReplaceAllString(strings.Join(strings.Fields(err.Error()), " "), "give --$1 or --$2, not both")
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "koopstream",
		Short: "Find the frequencies, damping and amplitudes in a file or a live feed",
		Long: `koopstream finds the frequencies, damping and amplitudes in a file or a live
feed, with error bars, and says whether they have converged.

Exit status: 0 done, 1 failed, 2 wrong call or unusable input, 3 the input
ended before --until-converged or --until-settled was met.`,
		Example: `  koopstream demo
  koopstream analyze forces.dat --columns Cl
  koopstream stream forces.dat --session wing --follow --until-converged`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	root.SetVersionTemplate("koopstream {{.Version}}\n")
	root.SetUsageFunc(a.usage)
	a.server.add(root)
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Files", []*cobra.Command{a.analyze(), a.inspect(), a.demo(), a.generate()}},
		{"Sessions on a server", []*cobra.Command{a.stream(), a.show(), a.watch(), a.list(), a.finish(), a.delete(), a.export(), a.importSession(), a.backup(), a.restore()}},
		{"Files or sessions", []*cobra.Command{a.shapes(), a.reconstruct(), a.forecast(), a.eigenfunctions(), a.torus(), a.average(), a.pod(), a.convergence(), a.psd(), a.track()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(&cobra.Command{
		Use: "version", Short: "Print the version", Hidden: true, Args: cobra.NoArgs,
		RunE: a.run(func(context.Context, []string) error { return a.console.Print("koopstream " + root.Version) }),
	})
	return root
}

// run adapts a command's work to cobra, and marks the end of parsing.
func (a *app) run(work func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		a.started = true
		return work(cmd.Context(), args)
	}
}
