package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
)

// defaultSpans is how many spans laid end to end cover files, unless one is given.
const defaultSpans = 16

func (a *app) track() *cobra.Command {
	var span, every number
	var figure plotFile
	cmd := &cobra.Command{
		Use:   "track",
		Short: "Write each oscillation against time, as CSV",
		Long: `Solve span after span of the files, and write a row for each oscillation in each.
time is the span's middle. One that is both rare and faint is taken for chance.

A session gives the series that it has stored of its whole life: the peaks of its
density, in at most 128 spans that lengthen as it grows.`,
		Example: `  koopstream track mains.wav --span 10 --every 5 --plot wander.png
  koopstream track --session bridge`,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&span, "span", "solve spans of the time `T` (default a 16th of the files)")
	cmd.Flags().Var(&every, "every", "start a span each time `T` passes (default half a span)")
	figure.add(cmd)
	q := &question{retainAll: true, quiet: true}
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if q.session != "" && span.get()+every.get() > 0 {
			return errors.New("a session gives its stored series, so it takes no --span or --every")
		}
		return nil
	}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		spectrum, err := s.client.Spectrum(ctx, s.name)
		if err != nil {
			return err
		}
		request := &pb.GetModeTrackRequest{Session: s.name}
		if q.session == "" {
			request.Span, request.Every = cmp.Or(span.get(), defaultSpan(spectrum, s.settings)), every.get()
		}
		stop := a.showProgress(func() string { return "solving the spans" })
		tracks, err := s.client.ModeTrack(ctx, request)
		stop()
		if err != nil {
			return err
		}
		if len(tracks.GetModes()) == 0 {
			a.console.Say("note: no span has an oscillation")
		}
		if figure != "" {
			if err := plot.Tracks(spectrum, tracks, plot.Focus{}).Save(string(figure)); err != nil {
				return err
			}
		}
		if q.json {
			return render.JSON(a.console, tracks)
		}
		var rows [][]float64
		for _, mode := range tracks.GetModes() {
			for _, p := range mode.GetPoints() {
				rows = append(rows, []float64{p.GetTime(), float64(mode.GetId()), p.GetFrequency(), p.GetFrequencyError(), p.GetDampingRatio(), p.GetAmplitude()})
			}
		}
		slices.SortStableFunc(rows, func(a, b []float64) int { return cmp.Compare(a[0], b[0]) })
		out := render.NewCSV(a.console, "time", "mode", "frequency", "frequency_error", "damping_ratio", "amplitude")
		for _, row := range rows {
			out.Row(row...)
		}
		return out.Flush()
	})
}

// defaultSpan is a part of the average run, but long enough for the delays and, if half
// of the run is, for a few hundred samples.
func defaultSpan(s *pb.Spectrum, settings *pb.Settings) float64 {
	run := min(s.GetSamples()/max(s.GetInput().GetRuns(), 1), uint64(settings.GetHistory()))
	delays := uint64(slices.Max(append([]uint32{0}, settings.GetDelays()...)))
	steps := max(run/defaultSpans, min(256, run/2), min(3*delays, run), 8)
	return float64(steps) * cmp.Or(s.GetStep(), 1)
}
