package cli

import (
	"context"
	"sync"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/sdk"
)

// spectrumCommand completes a command that prints the one spectrum that get returns.
func (a *app) spectrumCommand(cmd *cobra.Command, get func(*sdk.Client, context.Context, string) (*pb.Spectrum, error)) *cobra.Command {
	var session string
	var out outputFlags
	a.requireSession(cmd, &session)
	out.add(cmd)
	cmd.RunE = a.run(func(ctx context.Context, _ []string) error {
		return a.withServer(func(client *sdk.Client) error {
			s, err := get(client, ctx, session)
			if err != nil {
				return err
			}
			shown := display{app: a, flags: &out, name: session}
			return shown.finish(ctx, client, s)
		})
	})
	return cmd
}

func (a *app) show() *cobra.Command {
	return a.spectrumCommand(&cobra.Command{
		Use:   "show --session NAME",
		Short: "Print the spectrum of all that a session has received",
		Example: `  koopstream show --session wing
  koopstream show --session wing --rejected --plot wing.svg`,
	}, (*sdk.Client).Spectrum)
}

func (a *app) finish() *cobra.Command {
	return a.spectrumCommand(&cobra.Command{
		Use:     "finish --session NAME",
		Short:   "Close a session to further samples, and print its spectrum",
		Example: "  koopstream finish --session wing",
	}, (*sdk.Client).FinishSession)
}

func (a *app) watch() *cobra.Command {
	var (
		session string
		out     outputFlags
		until   goal
	)
	cmd := &cobra.Command{
		Use:   "watch --session NAME",
		Short: "Print each new spectrum of a session",
		Long:  "Print each new spectrum of a session until it is finished or you interrupt.\nOutages are ridden out.",
		Example: `  koopstream watch --session bridge
  koopstream watch --session wing --until-converged --json`,
	}
	a.requireSession(cmd, &session)
	until.add(cmd)
	retry := a.addRetry(cmd)
	out.add(cmd)
	cmd.RunE = a.run(func(ctx context.Context, _ []string) error {
		return a.withServer(func(client *sdk.Client) error {
			shown := &display{app: a, flags: &out, name: session}
			last, err := watch(ctx, client, session, *retry, shown, until)
			if err != nil && (last == nil || !interrupted(ctx, err)) {
				return err
			}
			if err := shown.finish(ctx, client, last); err != nil {
				return err
			}
			return until.status(ctx, last)
		})
	})
	return cmd
}

// watch shows a session's spectra, and returns the last.
func watch(ctx context.Context, client *sdk.Client, session string, retry sdk.Retry, shown *display, until goal) (last *pb.Spectrum, _ error) {
	updates := make(chan *pb.Spectrum)
	var showing sync.WaitGroup
	defer showing.Wait()
	defer close(updates)
	showing.Go(func() { shown.follow(updates) })
	for s, err := range client.Watch(ctx, session, retry) {
		if err != nil {
			return last, err
		}
		last = s
		updates <- s
		if until.met(s) {
			break
		}
	}
	return last, nil
}
