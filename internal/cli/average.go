package cli

import (
	"context"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/cli/render"
)

func (a *app) average() *cobra.Command {
	frequency := number{signed: true}
	cmd := &cobra.Command{
		Use:   "average",
		Short: "Print the harmonic (Fourier) average at a frequency",
		Long: `Print the mean of x(t)·exp(−2πi F (t − start)) over each run of the files or of
a session's retained history, with the amplitude and phase of the tone that has
that average. Unless F is 0, each run's own mean is taken from x first.`,
		Example: `  koopstream average re13000.csv --columns KE --frequency 0.159825
  koopstream average --session mains --frequency 50 --json`,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&frequency, "frequency", "`F`, in cycles per unit of time")
	_ = cmd.MarkFlagRequired("frequency")
	q := &question{takesOn: true, retainAll: true, noSettings: true, adjust: makeCheap, quiet: true}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		averages, err := s.client.HarmonicAverage(ctx, &pb.GetHarmonicAverageRequest{Session: s.name, Frequency: frequency.get(), Runs: s.runs})
		switch {
		case err != nil:
			return err
		case len(averages.GetRuns()) == 0:
			return unusable("there are no samples to average")
		case q.json:
			return render.JSON(a.console, averages)
		}
		names := s.settings.GetChannels()
		if s.settings.GetComplex() {
			names = analysis.ComplexNames(names)
		}
		halves := 2.0 // a real tone is shared between F and −F, and a constant is not
		if frequency.get() == 0 || s.settings.GetComplex() {
			halves = 1
		}
		columns := []render.Column{
			{Title: "run"}, {Title: "start"}, {Title: "samples"}, {Title: "channel", Left: true},
			{Title: "re", Spare: 1}, {Title: "im", Spare: 2}, {Title: "amplitude"}, {Title: "phase"},
		}
		for _, run := range averages.GetRuns() {
			for c, z := range run.GetAverages() {
				for i, cell := range []string{
					strconv.Itoa(int(run.GetNumber())), render.Moment(run.GetStartTime()), render.Count(run.GetSamples()), names[c],
					render.Short(z.GetRe()), render.Short(z.GetIm()),
					render.Short(halves * math.Hypot(z.GetRe(), z.GetIm())), render.Short(math.Atan2(z.GetIm(), z.GetRe())),
				} {
					columns[i].Cells = append(columns[i].Cells, cell)
				}
			}
		}
		return a.console.Print(render.Table(columns, a.console.Cells())...)
	})
}
