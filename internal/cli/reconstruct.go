package cli

import (
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
)

func (a *app) reconstruct() *cobra.Command {
	var (
		modes  modeFlags
		start  = number{signed: true}
		steps  count[uint32]
		output arrayFile
	)
	cmd := &cobra.Command{
		Use:   "reconstruct",
		Short: "Add modes up to a signal or a field, as CSV or .npy",
		Long: `Write the sum of the modes picked or, by default, of all modes with the mean and
trend, over the span that was analysed. What noise drives is not in it.`,
		Example: `  koopstream reconstruct hammer.npy --rate 1024 --mode 1,2
  koopstream reconstruct wake.npy --dt 0.2 --output clean.npy`,
	}
	modes.add(cmd)
	cmd.Flags().Var(&start, "start", "the time `T` of the first sample")
	cmd.Flags().Var(&steps, "steps", "the number of samples, or 0 to reach the end of the record")
	addSamplesOutput(cmd, &output)
	q := &question{}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		request := &pb.ReconstructRequest{Session: s.name, Modes: modes.choices(), StartTime: start.value, Steps: steps.value}
		return a.writeSamples(ctx, s, request, output, q.json)
	})
}

var errFieldAsTable = unusable("a field's snapshots do not fit a table; write them with --output FILE.npy")

func addSamplesOutput(cmd *cobra.Command, output *arrayFile) {
	output.add(cmd, "write .npy, with time on the first axis; a field needs it")
}

// writeSamples writes a reconstruction or a forecast: to output, or else as JSON or CSV.
func (a *app) writeSamples(ctx context.Context, s subject, request *pb.ReconstructRequest, output arrayFile, json bool) error {
	each := func(write func(part *pb.ReconstructResponse, first bool) error) error {
		first := true
		for part, err := range s.client.Reconstruct(ctx, request) {
			if err == nil {
				err = write(part, first)
			}
			if err != nil {
				return err
			}
			first = false
		}
		return nil
	}
	switch {
	case output != "":
		return output.write(func(w io.Writer) error {
			return each(func(part *pb.ReconstructResponse, first bool) error {
				if first {
					a.console.Say("%s from time %s, step %s", render.Counted(uint64(part.GetSteps()), "sample"),
						render.Moment(part.GetRun().GetStartTime()), render.Short(part.GetStep()))
					if err := writeArrayHeader(w, append([]uint32{part.GetSteps()}, part.GetDimensions()...), part.GetComplex()); err != nil {
						return err
					}
				}
				return writeArrayValues(w, part.GetRun().GetValues())
			})
		})
	case json:
		return each(func(part *pb.ReconstructResponse, _ bool) error { return render.JSON(a.console, part) })
	case len(s.settings.GetDimensions()) > 0:
		return errFieldAsTable
	}
	out := render.NewCSV(a.console, append([]string{"time"}, s.settings.GetChannels()...)...)
	return each(func(part *pb.ReconstructResponse, _ bool) error {
		writeRun(out, part.GetRun(), part.GetStep(), len(s.settings.GetChannels()))
		return out.Flush()
	})
}

// writeRun writes a row for each sample: its time, and its values.
func writeRun(out *render.CSV, run *pb.Run, step float64, width int) {
	var row []float64
	k := 0
	for sample := range slices.Chunk(run.GetValues(), max(width, 1)) {
		row = append(append(row[:0], render.Tick(run.GetStartTime(), step, k)), sample...)
		out.Row(row...)
		k++
	}
}
