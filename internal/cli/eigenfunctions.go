package cli

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
	"github.com/koopstream/koopstream/sdk"
)

func (a *app) eigenfunctions() *cobra.Command {
	var (
		near                = number{signed: true}
		id                  count[uint32]
		exact, coefficients bool
		figure              plotFile
	)
	cmd := &cobra.Command{
		Use:     "eigenfunctions",
		Aliases: []string{"eigenfunction"},
		Short:   "Write a mode's eigenfunction and asymptotic phase as CSV",
		Long: `Write run,time,re,im,phase for one mode, by default the largest oscillation,
along the files or a session's retained history. The phase is the asymptotic
phase, in radians. With --on it is evaluated on a trajectory never seen before.`,
		Example: `  koopstream eigenfunctions first.csv second.csv --near 0.158
  koopstream eigenfunctions --session wing --mode 2 --plot mode2.png
  koopstream eigenfunctions --session wing --on gust.csv`,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&near, "near", "the mode nearest the frequency `F`, in cycles per unit of time")
	cmd.Flags().Var(&id, "mode", "the mode with this `ID`")
	cmd.MarkFlagsMutuallyExclusive("near", "mode")
	cmd.Flags().BoolVar(&exact, "exact", false, "with the paper's methods, the exact mode Yv/λ in place of the projected Xv")
	cmd.Flags().BoolVar(&coefficients, "coefficients", false, "write the filter, as channel,delay,re,im, in place of its values")
	figure.add(cmd)
	q := &question{takesOn: true, retainAll: true}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		request := &pb.GetEigenfunctionRequest{Session: s.name, Runs: s.runs, Exact: exact}
		if near.value != nil {
			request.Mode = sdk.Near(near.get())
		} else if id.value > 0 {
			request.Mode = sdk.ByID(id.value)
		}
		e, err := s.client.Eigenfunction(ctx, request)
		if err != nil {
			return err
		}
		a.console.Say("%s", render.Picked(e.GetMode(), s.settings.GetTimeUnit()))
		if len(e.GetRuns()) == 0 && !coefficients {
			return errNoRuns
		}
		if figure != "" {
			// A signal on no torus gets the figure without one.
			torus, _ := s.client.TorusCoordinates(ctx, &pb.GetTorusCoordinatesRequest{Session: s.name, Runs: s.runs, AllowStale: true})
			if err := plot.EigenfunctionOnTorus(e, torus, s.settings.GetTimeUnit()).Save(string(figure)); err != nil {
				return err
			}
		}
		if coefficients {
			e.Runs = nil
		}
		switch {
		case q.json:
			return render.JSON(a.console, e)
		case coefficients:
			return a.writeFilter(e)
		}
		out := render.NewCSV(a.console, "run", "time", "re", "im", "phase")
		for _, run := range e.GetRuns() {
			for k, re := range run.GetRe() {
				im := run.GetIm()[k]
				out.Row(float64(run.GetNumber()), render.Tick(run.GetStartTime(), e.GetStep(), k), re, im, math.Atan2(im, re))
			}
		}
		return out.Flush()
	})
}

// writeFilter writes the constant as channel 0, and then each coefficient.
func (a *app) writeFilter(e *pb.GetEigenfunctionResponse) error {
	out := render.NewCSV(a.console, "channel", "delay", "re", "im")
	out.Row(0, 0, e.GetConstant().GetRe(), e.GetConstant().GetIm())
	for c, filter := range e.GetFilter() {
		for j, re := range filter.GetRe() {
			out.Row(float64(c+1), float64(j), re, filter.GetIm()[j])
		}
	}
	return out.Flush()
}

func (a *app) torus() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "torus",
		Short: "Write each sample's angles on the limit cycle or torus as CSV",
		Long:  "Write run,time,theta1,... with one angle for each basic frequency, in radians\nfrom 0 to 2π.",
		Example: `  koopstream torus re16000.csv --columns KE
  koopstream torus --session cavity --on restart.csv`,
	}
	q := &question{takesOn: true, retainAll: true}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		torus, err := s.client.TorusCoordinates(ctx, &pb.GetTorusCoordinatesRequest{Session: s.name, Runs: s.runs})
		switch {
		case err != nil:
			return err
		case len(torus.GetRuns()) == 0 || len(torus.GetBasicFrequencies()) == 0:
			return errNoRuns
		case q.json:
			return render.JSON(a.console, torus)
		}
		a.console.Say("%s", render.Lattice(torus.GetBasicFrequencies(), s.settings.GetTimeUnit()))
		angles := len(torus.GetBasicFrequencies())
		out := render.NewCSV(a.console, numbered("theta", angles)...)
		var row []float64
		for _, run := range torus.GetRuns() {
			k := 0
			for point := range slices.Chunk(run.GetAngles(), angles) {
				row = append(append(row[:0], float64(run.GetNumber()), render.Tick(run.GetStartTime(), torus.GetStep(), k)), point...)
				out.Row(row...)
				k++
			}
		}
		return out.Flush()
	})
}

// numbered is the header run,time,NAME1,...,NAMEn.
func numbered(name string, n int) []string {
	header := []string{"run", "time"}
	for i := range n {
		header = append(header, fmt.Sprintf("%s%d", name, i+1))
	}
	return header
}
