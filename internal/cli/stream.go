package cli

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/sdk"
)

func (a *app) stream() *cobra.Command {
	var (
		session   string
		in        inputFlags
		broker    brokerFlags
		settings  settingsFlags
		out       outputFlags
		until     goal
		appending bool
		lastOnly  bool
	)
	cmd := &cobra.Command{
		Use:   "stream FILE... --session NAME",
		Short: "Feed a session, printing each update and then the final one",
		Long: `Feed a session, which is created if need be and stays open afterwards. The exit
status is 0 only when every sample is durable. Outages are ridden out.

Run again on the same input, it continues where the session stands, and it
refuses any other input. --append adds new input to a session as another run or,
with --join, as the continuation of its last run.

In place of a file, mqtt://USER@HOST/TOPIC appends a topic's messages; mqtts://
is for TLS.`,
		Example: `  koopstream stream forces.dat --session wing --follow --until-converged
  koopstream stream re16000.csv --columns KE --session cavity --pace 500
  logger-dump | koopstream stream - --session bridge --rate 200 --append
  koopstream stream mqtt://localhost/lab/accel --session rig`,
		Args: needFiles,
	}
	a.requireSession(cmd, &session)
	cmd.Flags().BoolVar(&appending, "append", false, "add the input after the session's samples, in place of resuming")
	cmd.Flags().BoolVar(&lastOnly, "last-only", false, "print only the final spectrum, and spend no time on earlier ones")
	until.add(cmd)
	retry := a.addRetry(cmd)
	out.add(cmd)
	in.add(cmd, true)
	broker.add(cmd, retry)
	settings.add(cmd)
	cmd.RunE = a.run(func(ctx context.Context, paths []string) error {
		return a.withServer(func(client *sdk.Client) error {
			// Opening may wait long for a feed to start, so find a wrong server
			// or token first.
			existing, err := lookUp(ctx, client, session, cmp.Or(retry.Limit, startUp))
			if err != nil {
				return err
			}
			var files *input
			if namesTopic(paths) { // it cannot be read again from its top, and has no end
				appending, in.Follow = true, true
				files, err = broker.open(ctx, a, paths, in.options(), session, existing)
			} else {
				files, err = a.open(ctx, paths, in.options())
			}
			if err != nil {
				return err
			}
			defer files.close()
			wanted := settings.of(files.Info())
			if existing == nil {
				a.implyMethod(wanted)
			} else if appending {
				wanted.StartTime = 0 // the session's own stands
			}
			if err := cmp.Or(checkWidth(wanted, files), checkKind(wanted, existing)); err != nil {
				return err
			}
			if _, err := client.EnsureSession(ctx, session, wanted); err != nil {
				return err
			}
			shown := &display{app: a, flags: &out, name: session, dated: files.Info().Dated}
			f := &feed{
				app: a, in: files, client: client, session: session, display: shown,
				writing: sdk.WriterOptions{Resume: !appending, Retry: *retry},
				pace:    in.pace.get(), until: until,
				newRun: appending && !in.Join && existing.GetReceivedOffset() > 0,
			}
			if lastOnly {
				f.display, f.writing.Solving = nil, pb.Solving_SOLVING_AT_END
			}
			if until.set() {
				f.writing.Solving = pb.Solving_SOLVING_IN_STEP
			}
			if t, ok := files.reader.(*topic); ok {
				if err := t.attach(ctx, f, existing); err != nil {
					return err
				}
			}
			err = f.runAndShow(ctx, shown, in.Follow)
			if errors.Is(err, sdk.ErrOtherInput) && !f.caughtUp.Load() {
				return unusable("%v; nothing was sent. Name another --session, delete %q first, or add this input to it with --append", err, session)
			}
			return err
		})
	})
	return cmd
}

// startUp is how long a server that was started a moment ago may take to listen.
const startUp = 2 * time.Second

// lookUp returns a session, or nil if there is none of that name. It waits for
// the server for as long as its patience lasts.
func lookUp(ctx context.Context, client *sdk.Client, name string, patience time.Duration) (*pb.Session, error) {
	for start := time.Now(); ; time.Sleep(50 * time.Millisecond) {
		session, err := client.Session(ctx, name)
		switch code := status.Code(err); {
		case code == codes.NotFound:
			return nil, nil
		case code != codes.Unavailable || time.Since(start) > patience:
			return session, err
		}
	}
}
