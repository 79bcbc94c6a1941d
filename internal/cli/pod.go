package cli

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
)

// podReport is the JSON of pod: GetPodResponse, with its vectors as plain lists.
type podReport struct {
	SingularValues  []float64     `json:"singular_values"`
	EnergyFractions []float64     `json:"energy_fractions"`
	Coordinates     [][]float64   `json:"coordinates"`
	Basis           []basisReport `json:"basis"`
	Delays          []uint32      `json:"delays"`
	Rows            uint64        `json:"rows"`
	Step            float64       `json:"step"`
}

type basisReport struct {
	Number    uint32      `json:"number"`
	StartTime float64     `json:"start_time"`
	Functions [][]float64 `json:"functions"`
}

func (a *app) pod() *cobra.Command {
	var (
		functions = count[uint32]{6}
		basis     bool
		figure    plotFile
	)
	cmd := &cobra.Command{
		Use:   "pod",
		Short: "Print the proper orthogonal decomposition of the delay matrix",
		Long: `Print the singular values of X/√m and their shares of the energy. --json adds
the principal coordinates. Of files, X is the paper's: --method defaults to
exact, and --delays to 128.`,
		Example: `  koopstream pod lorenz.csv --delays 500 --plot pod.png
  koopstream pod --session cavity --basis --count 4 > basis.csv`,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&functions, "count", "how many basis functions to give")
	cmd.Flags().BoolVar(&basis, "basis", false, "write the basis functions along the trajectory, as CSV or within the JSON")
	figure.add(cmd)
	q := &question{adjust: settleForPOD, quiet: true}
	cmd.PreRun = func(*cobra.Command, []string) { q.retainAll = basis }
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		pod, err := s.client.POD(ctx, &pb.GetPodRequest{Session: s.name, Count: functions.value, Basis: basis || figure != ""})
		if err != nil {
			return err
		}
		if figure != "" {
			if err := plot.POD(pod, s.settings.GetTimeUnit()).Save(string(figure)); err != nil {
				return err
			}
		}
		if !basis {
			pod.Basis = nil
		} else if len(pod.GetBasis()) == 0 {
			return errNoRuns
		}
		switch {
		case q.json:
			return render.JSON(a.console, reportPOD(pod))
		case basis:
			return a.writeBasis(pod)
		default:
			return a.console.Print(podTable(pod, int(functions.value))...)
		}
	})
}

// settleForPOD picks the paper's X by default, and spares the solve its modes:
// the POD of X does not depend on the rank.
func settleForPOD(settings *pb.Settings) {
	if settings.Method = cmp.Or(settings.GetMethod(), pb.Method_METHOD_EXACT); settings.GetMethod() == pb.Method_METHOD_EXACT {
		settings.Rank = 1
	}
}

func reportPOD(pod *pb.GetPodResponse) podReport {
	lists := func(vectors []*pb.Vector) [][]float64 {
		all := [][]float64{}
		for _, vector := range vectors {
			all = append(all, vector.GetValues())
		}
		return all
	}
	report := podReport{
		SingularValues:  append([]float64{}, pod.GetSingularValues()...),
		EnergyFractions: append([]float64{}, pod.GetEnergyFractions()...),
		Coordinates:     lists(pod.GetCoordinates()), Basis: []basisReport{},
		Delays: pod.GetDelays(), Rows: pod.GetRows(), Step: pod.GetStep(),
	}
	for _, run := range pod.GetBasis() {
		report.Basis = append(report.Basis, basisReport{run.GetNumber(), run.GetStartTime(), lists(run.GetFunctions())})
	}
	return report
}

func (a *app) writeBasis(pod *pb.GetPodResponse) error {
	out := render.NewCSV(a.console, numbered("basis", len(pod.GetBasis()[0].GetFunctions()))...)
	var row []float64
	for _, run := range pod.GetBasis() {
		functions := run.GetFunctions()
		for k := 0; len(functions) > 0 && k < len(functions[0].GetValues()); k++ {
			row = append(row[:0], float64(run.GetNumber()), render.Tick(run.GetStartTime(), pod.GetStep(), k))
			for _, function := range functions {
				row = append(row, function.GetValues()[k])
			}
			out.Row(row...)
		}
	}
	return out.Flush()
}

func podTable(pod *pb.GetPodResponse, most int) []string {
	columns := []render.Column{{Title: "basis function"}, {Title: "singular value"}, {Title: "energy"}, {Title: "cumulative"}}
	values, sum, width := pod.GetSingularValues(), 0.0, uint64(0)
	for i, value := range values[:min(most, len(values))] {
		share := 100 * pod.GetEnergyFractions()[i]
		sum += share
		for c, cell := range []string{strconv.Itoa(i + 1), render.Digits(value, 5), render.Digits(share, 4) + "%", fmt.Sprintf("%.3f%%", sum)} {
			columns[c].Cells = append(columns[c].Cells, cell)
		}
	}
	for _, delays := range pod.GetDelays() {
		width += uint64(delays)
	}
	heading := fmt.Sprintf("X has %s and %s, and %s", render.Counted(pod.GetRows(), "row"), render.Counted(width, "column"), render.Counted(uint64(len(values)), "singular value"))
	return append([]string{heading, ""}, render.Table(columns, 0)...)
}
