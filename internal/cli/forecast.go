package cli

import (
	"context"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
)

func (a *app) forecast() *cobra.Command {
	steps := count[uint32]{100}
	var figure plotFile
	var output arrayFile
	cmd := &cobra.Command{
		Use:   "forecast",
		Short: "Continue the signal from its newest samples, as CSV",
		Long:  "Write time and the channels, in their own units, from the step after the last\nsample.",
		Example: `  koopstream forecast tide.csv --steps 240 --plot tide.png
  koopstream forecast --session bridge --steps 1000`,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&steps, "steps", "the length of the forecast")
	addSamplesOutput(cmd, &output)
	figure.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("output", "plot")
	q := &question{}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		if output != "" || len(s.settings.GetDimensions()) > 0 {
			return a.writeSamples(ctx, s, &pb.ReconstructRequest{Session: s.name, Steps: steps.value, Forecast: true}, output, q.json)
		}
		forecast, err := s.client.Forecast(ctx, &pb.GetForecastRequest{Session: s.name, Steps: steps.value, Errors: q.json || figure != ""})
		if err != nil {
			return err
		}
		if figure != "" {
			count := min(uint64(steps.value)*5/2, uint64(s.settings.GetHistory()))
			recent, err := s.client.RecentSamples(ctx, &pb.GetRecentSamplesRequest{Session: s.name, Count: uint32(count)})
			if err != nil {
				return err
			}
			if err := plot.Forecast(recent, forecast, s.settings.GetTimeUnit(), plot.Focus{}).Save(string(figure)); err != nil {
				return err
			}
		}
		if q.json {
			return render.JSON(a.console, forecast)
		}
		out := render.NewCSV(a.console, append([]string{"time"}, forecast.GetChannels()...)...)
		writeRun(out, forecast.GetForecast(), forecast.GetStep(), len(forecast.GetChannels()))
		return out.Flush()
	})
}
