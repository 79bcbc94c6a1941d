package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/local"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/wire"
)

// question holds the flags of a command that asks something of files or of a
// session alike.
type question struct {
	session  string
	in       inputFlags
	settings settingsFlags
	json     bool
	on       []string

	takesOn bool // the command can evaluate on other samples, given by --on

	// How files become a session.
	retainAll  bool               // keep all their samples, unless --history says otherwise
	adjust     func(*pb.Settings) // changes what the flags gave, unless nil
	solving    pb.Solving
	noSettings bool // the answer needs the samples alone
	quiet      bool // warnings about the modes are beside the point
}

// subject is the session that a question is put to.
type subject struct {
	client   *sdk.Client
	name     string
	settings *pb.Settings
	runs     []*pb.Run // those of --on
}

// ask completes cmd, whose own flags are already added, to run answer.
func (a *app) ask(cmd *cobra.Command, q *question, answer func(context.Context, subject) error) *cobra.Command {
	cmd.Use += " FILE... | --session NAME"
	cmd.DisableFlagsInUseLine = true
	if q.takesOn {
		cmd.Flags().StringArrayVar(&q.on, "on", nil, "evaluate on this `FILE`, which the session need never have seen; repeat for more runs")
	}
	addJSON(cmd, &q.json)
	a.addSession(cmd, &q.session, "ask the session `NAME` on a server, in place of files")
	q.in.add(cmd, false)
	if !q.noSettings {
		q.settings.add(cmd)
	}
	cmd.Args = q.check
	cmd.RunE = a.run(func(ctx context.Context, paths []string) error {
		put := func(client *sdk.Client, name string) error {
			session, err := client.Session(ctx, name)
			if err != nil {
				return err
			}
			s := subject{client: client, name: name, settings: session.GetSettings()}
			if len(q.on) > 0 {
				if s.runs, err = a.foreignRuns(ctx, s, q.on, q.foreignOptions()); err != nil {
					return err
				}
			}
			return answer(ctx, s)
		}
		if q.session == "" {
			return a.askFiles(ctx, q, paths, put)
		}
		q.on = append(paths, q.on...)
		return a.withServer(func(client *sdk.Client) error { return put(client, q.session) })
	})
	return cmd
}

// check refuses a call that names no subject, and flags that would do nothing.
func (q *question) check(cmd *cobra.Command, paths []string) (err error) {
	switch {
	case q.session == "" && len(paths) == 0:
		return errors.New("name files to read, or a session with --session NAME")
	case q.session == "":
		return nil
	case len(paths) > 0 && !q.takesOn:
		return errors.New("give files or --session, not both")
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch title := sectionOf(flag); {
		case title == sectionSettings:
			err = fmt.Errorf("--%s is fixed when a session is created, so it cannot go with --session", flag.Name)
		case (title == sectionInput || title == sectionFormat) && len(paths)+len(q.on) == 0:
			err = fmt.Errorf("--%s says how to read files, and none is named", flag.Name)
		}
	})
	return err
}

// foreignOptions says how to read --on. Beside files, the flags that cut the
// input short are for those files alone.
func (q *question) foreignOptions() source.Options {
	opts := q.in.options()
	if q.session == "" {
		opts.From, opts.To, opts.Samples = "", "", 0
	}
	return opts
}

// askFiles makes a session of the files, and puts the question to it.
func (a *app) askFiles(ctx context.Context, q *question, paths []string, put func(*sdk.Client, string) error) error {
	files, err := a.open(ctx, paths, q.in.options())
	if err != nil {
		return err
	}
	defer files.close()
	settings := q.settings.of(files.Info())
	if q.adjust != nil {
		q.adjust(settings)
	}
	retainAll := q.retainAll && len(q.on) == 0 && settings.GetHistory() == 0 && len(settings.GetDimensions()) == 0
	if retainAll {
		settings.History = local.MaxHistory(len(settings.GetChannels()))
	}
	return a.withPrivate(ctx, local.AnyQuestion, files, privateSession, settings, func(f *feed) error {
		f.writing.Solving = cmp.Or(q.solving, f.writing.Solving)
		result, err := f.run(ctx)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if !q.quiet {
			a.warn(result.spectrum.GetWarnings())
		}
		if retainAll && result.spectrum.GetSamples() > uint64(settings.GetHistory()) {
			a.console.Say("warning: the answer covers only the last %s; pick others with --from and --to",
				render.Counted(uint64(settings.GetHistory()), "sample"))
		}
		return put(f.client, f.session)
	})
}

// makeCheap gives the least work to a session that is wanted only for its samples.
func makeCheap(settings *pb.Settings) {
	settings.Method, settings.Delays, settings.Rank = pb.Method_METHOD_EXACT, []uint32{1}, 1
}

// maxForeign is the most values that --on can bring in its one request.
const maxForeign = wire.MaxMessageBytes / 8 * 15 / 16

// foreignRuns reads files and puts them on a regular clock, as a session does
// with its own samples.
func (a *app) foreignRuns(ctx context.Context, s subject, paths []string, opts source.Options) ([]*pb.Run, error) {
	if len(s.settings.GetDimensions()) > 0 {
		return nil, unusable("a field's answers are along its own snapshots, so it takes no other files")
	}
	own, err := s.client.RecentSamples(ctx, &pb.GetRecentSamplesRequest{Session: s.name, Count: 1})
	if err != nil {
		return nil, err
	}
	files, err := a.openLike(ctx, paths, opts, own.GetChannels())
	if err != nil {
		return nil, err
	}
	defer files.close()
	settings := new(settingsFlags).of(files.Info())
	if settings.Step != nil && settings.GetStep() == 0 {
		a.console.Say("note: %s has no times, and is taken to have the session's step of %s", paths[0], render.Short(own.GetStep()))
		settings.Step = new(own.GetStep())
	}
	makeCheap(settings)
	settings.Channels, settings.Dimensions = files.Info().Names(), nil
	settings.History = uint32(maxForeign / len(settings.GetChannels()))
	var theirs *pb.GetRecentSamplesResponse
	err = a.withPrivate(ctx, local.AnyQuestion, files, privateSession, settings, func(f *feed) error {
		result, err := f.run(ctx)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if n := result.spectrum.GetSamples(); n > uint64(settings.GetHistory()) {
			return unusable("%s has %s, and at most %s can be evaluated at once; take it in parts with --session, --from and --to",
				paths[0], render.Counted(n, "sample"), render.Count(uint64(settings.GetHistory())))
		}
		theirs, err = f.client.RecentSamples(ctx, &pb.GetRecentSamplesRequest{Session: f.session, Count: settings.GetHistory()})
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case len(theirs.GetRuns()) == 0:
		return nil, unusable("%s has no usable samples", paths[0])
	case !(math.Abs(theirs.GetStep()/own.GetStep()-1) <= 1e-3):
		return nil, unusable("%s has a step of %s and the session has %s; resample it to the session's step",
			paths[0], render.Short(theirs.GetStep()), render.Short(own.GetStep()))
	}
	return theirs.GetRuns(), nil
}

// openLike opens files for the channels of a session: by their names where the
// files have them, and otherwise by position.
func (a *app) openLike(ctx context.Context, paths []string, opts source.Options, channels []string) (*input, error) {
	opts.StepOptional = true
	once := slices.Contains(paths, "-")
	if len(opts.Columns) == 0 && !once {
		named := opts
		named.Columns = channels
		if files, err := a.open(ctx, paths, named); err == nil {
			return files, nil
		}
	}
	files, err := a.open(ctx, paths, opts)
	if err != nil {
		return nil, err
	}
	names := files.Info().Names()
	theirs, own := render.Titled(files.name, names), render.Titled("the session", channels)
	if len(names) != len(channels) {
		files.close()
		return nil, unusable("%s does not match %s; pick as many columns, in the same order, with --columns", theirs, own)
	} else if !slices.Equal(names, channels) && len(opts.Columns) == 0 {
		a.console.Say("note: the columns of %s stand for those of %s", theirs, own)
	}
	return files, nil
}

// errNoRuns is an answer along a trajectory that has no values.
var errNoRuns = unusable("no run is as long as the filter, so there is nothing to evaluate it on; give a longer record, a larger --history or fewer --delays")
