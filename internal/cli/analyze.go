package cli

import (
	"context"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/local"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/sdk"
)

// privateSession names the one session of an in-process server.
const privateSession = "input"

// withPrivate runs work with a feed from in to a new session of an in-process
// server. The feed solves only at its end, unless work says otherwise.
func (a *app) withPrivate(ctx context.Context, use local.Use, in *input, session string, settings *pb.Settings, work func(*feed) error) error {
	if err := checkWidth(settings, in); err != nil {
		return err
	}
	server := local.Start(use)
	defer server.Stop()
	client := sdk.New(server.Conn())
	a.implyMethod(settings)
	if _, err := client.CreateSession(ctx, session, settings); err != nil {
		return blameInput(err)
	}
	return blameInput(work(&feed{
		app: a, in: in, client: client, session: session, private: true,
		writing: sdk.WriterOptions{Solving: pb.Solving_SOLVING_AT_END, NoRetry: true, Buffer: 256 << 10},
	}))
}

func (a *app) analyze() *cobra.Command {
	var (
		in       inputFlags
		settings settingsFlags
		out      outputFlags
		until    goal
	)
	cmd := &cobra.Command{
		Use:     "analyze FILE...",
		Aliases: []string{"analyse"},
		Short:   "Print the spectrum of files; needs no server",
		Long: `Print the modes in files, largest first, and the verdict on them. It needs no
server, and the same input always gives the same result.

- is standard input. Several files are several runs of one system.`,
		Example: `  koopstream analyze forces.dat --columns Cl --from 2.5
  koopstream analyze hammer.npy --rate 1024 --plot hammer.png
  koopstream analyze re16000.csv --columns KE --method exact --delays 500
  koopstream generate torus | koopstream analyze - --json`,
		Args: needFiles,
	}
	out.add(cmd)
	until.add(cmd)
	in.add(cmd, true)
	settings.add(cmd)
	cmd.RunE = a.run(func(ctx context.Context, paths []string) error {
		files, err := a.open(ctx, paths, in.options())
		if err != nil {
			return err
		}
		defer files.close()
		use := local.SpectraOnly
		if out.plot != "" {
			use = local.AnyQuestion
		}
		return a.withPrivate(ctx, use, files, privateSession, settings.of(files.Info()), func(f *feed) error {
			f.pace, f.until = in.pace.get(), until
			shown := &display{app: a, flags: &out, name: files.name, dated: files.Info().Dated, lastOnly: true}
			// A solve before the last is made only for someone who sees it.
			if (in.Follow || f.pace > 0) && shown.inPlace() {
				f.display = shown
			}
			if until.set() || out.plot != "" || f.display != nil {
				f.writing.Solving = pb.Solving_SOLVING_IN_STEP
			}
			if in.Fresh && until.set() { // the run goes on meanwhile, so only its newest samples are worth a solve
				f.writing.Solving = pb.Solving_SOLVING_BACKGROUND
			}
			return f.runAndShow(ctx, shown, in.Follow)
		})
	})
	return cmd
}

// runAndShow runs the feed, prints its last spectrum and gives the command's
// outcome. An interrupt is the proper end only of an input that is endless.
func (f *feed) runAndShow(ctx context.Context, shown *display, endless bool) error {
	result, err := f.run(ctx)
	if err == nil {
		err = shown.finish(ctx, f.client, result.spectrum)
	}
	switch {
	case err != nil:
		return err
	case f.until.set():
		return f.until.status(ctx, result.spectrum)
	case !result.cutShort || endless:
		return nil
	case f.private:
		return exit(exitFailed, "interrupted; the spectrum covers only the samples read so far")
	default:
		return exit(exitFailed, "interrupted; what was sent (%s) is durable, and the same input continues from there",
			render.Counted(result.spectrum.GetOffset(), "sample"))
	}
}
