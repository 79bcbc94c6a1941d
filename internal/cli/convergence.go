package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
)

func (a *app) convergence() *cobra.Command {
	var id count[uint32]
	var figure plotFile
	cmd := &cobra.Command{
		Use:   "convergence",
		Short: "Write how each leading mode moved as rows accumulated, as CSV",
		Example: `  koopstream convergence forces.dat --columns Cl --plot settling.png
  koopstream convergence --session bridge --mode 2`,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&id, "mode", "only the mode with this `ID`")
	figure.add(cmd)
	q := &question{solving: pb.Solving_SOLVING_IN_STEP}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		spectrum, err := s.client.Spectrum(ctx, s.name) // so that the history is up to date
		if err != nil {
			return err
		}
		history, err := s.client.ModeHistory(ctx, s.name)
		if err != nil {
			return err
		}
		if q.session == "" {
			numberByPlace(spectrum)(history)
		}
		if id.value > 0 {
			history.Modes = slices.DeleteFunc(history.GetModes(), func(m *pb.ModeHistory) bool { return m.GetId() != id.value })
			if len(history.GetModes()) == 0 {
				return unusable("mode %d has no history; leave --mode out to see the modes that have", id.value)
			}
		}
		if figure != "" {
			if err := plot.Frequencies(spectrum, history, plot.Focus{Mode: id.value}).Save(string(figure)); err != nil {
				return err
			}
		}
		if q.json {
			return render.JSON(a.console, history)
		}
		out := render.NewCSV(a.console, "mode", "samples", "rows", "frequency", "frequency_error", "growth_rate", "growth_rate_error", "damping_ratio", "amplitude")
		for _, mode := range history.GetModes() {
			for _, p := range mode.GetPoints() {
				out.Row(float64(mode.GetId()), float64(p.GetSamples()), float64(p.GetRows()), p.GetFrequency(), p.GetFrequencyError(),
					p.GetGrowthRate(), p.GetGrowthRateError(), p.GetDampingRatio(), p.GetAmplitude())
			}
		}
		return out.Flush()
	})
}
