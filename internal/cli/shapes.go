package cli

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/plot"
	"github.com/koopstream/koopstream/sdk"
)

// modeFlags pick modes by frequency or by id.
type modeFlags struct {
	near frequencies
	ids  counts
}

func (f *modeFlags) add(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&f.near, "near", "the modes nearest these frequencies, in cycles per unit of time")
	cmd.Flags().Var(&f.ids, "mode", "the modes with these ids")
	cmd.MarkFlagsMutuallyExclusive("near", "mode")
}

func (f *modeFlags) choices() []*pb.ModeChoice {
	var choices []*pb.ModeChoice
	for _, frequency := range f.near {
		choices = append(choices, sdk.Near(frequency))
	}
	for _, id := range f.ids {
		choices = append(choices, sdk.ByID(id))
	}
	return choices
}

// frequencies is a flag's list of numbers of either sign.
type frequencies []float64

func (f *frequencies) Set(text string) error {
	for part := range strings.SplitSeq(text, ",") {
		one := number{signed: true}
		if err := one.Set(part); err != nil {
			return err
		}
		*f = append(*f, one.get())
	}
	return nil
}

func (f *frequencies) String() string { return "" }
func (f *frequencies) Type() string   { return "F[,F...]" }

func (a *app) shapes() *cobra.Command {
	var (
		modes  modeFlags
		top    uint
		output arrayFile
		figure plotFile
	)
	cmd := &cobra.Command{
		Use:     "shapes",
		Aliases: []string{"shape"},
		Short:   "Show mode shapes: a table, an array or a figure",
		Long: `Show how each oscillation is spread over the channels, or over a field, scaled so
that its largest value is 1. A shape that stands, with a collinearity near 1, has
signs; one that travels has angles.`,
		Example: `  koopstream shapes floors.csv
  koopstream shapes wake.npy --dt 0.2 --near 0.165 --plot mode.png
  koopstream shapes --session wake --mode 2 --output mode2.npy`,
	}
	modes.add(cmd)
	cmd.Flags().UintVar(&top, "top", 10, "with no mode picked, the `N` largest oscillations; 0 takes all")
	output.add(cmd, "write the complex shape as .npy; unless one mode is picked, the first axis counts modes")
	figure.add(cmd)
	q := &question{}
	return a.ask(cmd, q, func(ctx context.Context, s subject) error {
		picked := modes.choices()
		shapes, err := s.shapes(ctx, picked, top)
		if err != nil {
			return err
		}
		if output != "" {
			err = output.write(func(w io.Writer) error { return writeShapes(w, shapes, len(picked) != 1) })
		}
		if err == nil && figure != "" {
			err = plot.Shapes(shapes).Save(string(figure))
		}
		switch {
		case err != nil:
			return err
		case q.json:
			return render.JSON(a.console, shapes)
		case shapes.GetField() && output == "" && figure == "":
			defer a.console.Say("note: --plot draws a field's shapes, and --output writes them")
		}
		return a.console.Print(render.Shapes(shapes, a.console.Cells())...)
	})
}

// shapes returns those of the picked modes, or else of the top oscillations. It asks for
// one at a time, since a field's would not fit one answer.
func (s subject) shapes(ctx context.Context, picked []*pb.ModeChoice, top uint) (*pb.GetModeShapesResponse, error) {
	spectrum, err := s.client.Spectrum(ctx, s.name)
	if err != nil {
		return nil, err
	}
	if len(picked) == 0 {
		for _, mode := range spectrum.GetModes() {
			if mode.GetVerdict() != sdk.VerdictNoOscillation && (top == 0 || uint(len(picked)) < top) {
				picked = append(picked, sdk.ByID(mode.GetId()))
			}
		}
	}
	if len(picked) == 0 {
		return nil, unusable("there is no oscillation to give the shape of. %s", spectrum.GetSummary())
	}
	var all *pb.GetModeShapesResponse
	for one := range slices.Chunk(picked, 1) {
		answer, err := s.client.ModeShapes(ctx, &pb.GetModeShapesRequest{Session: s.name, Modes: one, AllowStale: true})
		if err != nil {
			return nil, err
		}
		answer.Shapes = append(all.GetShapes(), answer.GetShapes()...)
		all = answer
	}
	return all, nil
}

func writeShapes(w io.Writer, shapes *pb.GetModeShapesResponse, stacked bool) error {
	dimensions := shapes.GetDimensions()
	if stacked {
		dimensions = append([]uint32{uint32(len(shapes.GetShapes()))}, dimensions...)
	}
	if err := writeArrayHeader(w, dimensions, true); err != nil {
		return err
	}
	for _, shape := range shapes.GetShapes() {
		values := make([]float64, 0, 2*len(shape.GetRe()))
		for i, re := range shape.GetRe() {
			values = append(values, re, shape.GetIm()[i])
		}
		if err := writeArrayValues(w, values); err != nil {
			return err
		}
	}
	return nil
}
