package cli

import (
	"context"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
)

func (a *app) psd() *cobra.Command {
	var channel string
	var figure plotFile
	cmd := &cobra.Command{
		Use:   "psd",
		Short: "Write the power spectral density of the whole record, as CSV",
		Long: `Write one channel's one-sided density, in its unit squared per unit of frequency,
with a 95% band and what the fitted modes and background would give.`,
		Example: `  koopstream psd probe.csv --plot psd.png
  koopstream psd --session wing --channel Cd`,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&channel, "channel", "", "the channel `COL`, by name or by number from 1 (default the first)")
	figure.add(cmd)
	q := &question{}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		spectrum, err := s.client.Spectrum(ctx, s.name)
		if err != nil {
			return err
		}
		place, err := placeOf(channel, render.SeriesNames(spectrum))
		if err != nil {
			return err
		}
		density, err := s.client.Density(ctx, &pb.GetDensityRequest{Session: s.name, Channel: uint32(place)})
		switch {
		case err != nil:
			return err
		case len(density.GetFrequency()) == 0:
			return unusable("no run is long enough for a density; send more samples")
		case figure != "":
			if err := plot.Power(spectrum, density, nil, plot.Focus{}).Save(string(figure)); err != nil {
				return err
			}
		}
		if q.json {
			return render.JSON(a.console, density)
		}
		out := render.NewCSV(a.console, "frequency", "density", "low", "high", "model")
		for i, f := range density.GetFrequency() {
			out.Row(f, density.GetDensity()[i], density.GetLow()[i], density.GetHigh()[i], density.GetModel()[i])
		}
		return out.Flush()
	})
}

// placeOf finds a channel by its name or its number from 1, and takes none for the first.
func placeOf(channel string, names []string) (int, error) {
	if at := slices.Index(names, channel); at >= 0 || channel == "" {
		return max(at, 0), nil
	}
	if n, err := strconv.Atoi(channel); err == nil && 1 <= n && n <= len(names) {
		return n - 1, nil
	}
	return 0, unusable("--channel %q is not in %s; give a name, or a number from 1", channel, render.Titled("the input", names))
}
