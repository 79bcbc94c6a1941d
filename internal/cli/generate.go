package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/cli/systems"
)

// systemFlags choose a record of a built-in system.
type systemFlags struct {
	samples count[int64]
	seed    uint64
	start   []float64
	noise   number
}

// add adds the flags, and the systems' names to the command's help.
func (f *systemFlags) add(cmd *cobra.Command) {
	f.noise.zeroAllowed = true
	set := cmd.Flags()
	set.SortFlags = false
	set.Var(&f.samples, "samples", "the length of the record (default one that shows the system well)")
	set.Uint64Var(&f.seed, "seed", 0, "`N` picks the noise, the phases or the chaotic trajectory")
	set.Var(&f.noise, "noise", "add white noise of this deviation")
	set.Float64SliceVar(&f.start, "start", nil, "the initial state `A,B`, where the system has one")
	set.Lookup("start").DefValue = "" // or help would show "[]"
	cmd.ValidArgs = systems.Names()
	cmd.Long += "\n"
	for _, system := range systems.All() {
		cmd.Long += fmt.Sprintf("\n  %-11s%s", system.Name, strings.Join(render.Wrap(system.Description, 66), "\n"+strings.Repeat(" ", 13)))
	}
}

// record starts the named system, whose Samples become the length asked for.
func (f *systemFlags) record(name string) (systems.System, *systems.Generator, error) {
	system, err := systems.Lookup(name)
	if err != nil {
		return system, nil, unusable("%v", err)
	}
	system.Samples = cmp.Or(int(f.samples.value), system.Samples)
	generator, err := system.New(systems.Options{Seed: f.seed, Start: f.start, Noise: f.noise.get()})
	if err != nil {
		return system, nil, unusable("%v", err)
	}
	return system, generator, nil
}

func (a *app) generate() *cobra.Command {
	var flags systemFlags
	var output arrayFile
	cmd := &cobra.Command{
		Use:   "generate NAME",
		Short: "Write CSV of a built-in system",
		Long:  "Write CSV of a system whose spectrum is known, with time in seconds.",
		Example: `  koopstream generate ambient --samples 200000 > ambient.csv
  koopstream generate vanderpol --start 0,4 --samples 350 > second.csv`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("name one system: %s", strings.Join(systems.Names(), ", "))
			}
			return nil
		},
	}
	flags.add(cmd)
	addSamplesOutput(cmd, &output)
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		system, generator, err := flags.record(args[0])
		if err != nil {
			return err
		}
		switch {
		case output != "":
			return output.write(func(w io.Writer) error { return writeRecord(ctx, w, system, generator) })
		case system.Dimensions != nil:
			return errFieldAsTable
		}
		out := render.NewCSV(a.console, append([]string{"time"}, system.Channels...)...)
		var row []float64
		for k := 0; k < system.Samples && ctx.Err() == nil; {
			for sample := range slices.Chunk(generator.Next(min(system.Samples-k, 1024)), len(system.Channels)) {
				row = append(append(row[:0], render.Tick(0, system.Step, k)), sample...)
				if k++; !out.Row(row...) {
					return out.Flush()
				}
			}
		}
		return cmp.Or(out.Flush(), ctx.Err())
	})
	return cmd
}

// writeRecord writes a system's samples as an array, with no times.
func writeRecord(ctx context.Context, w io.Writer, system systems.System, generator *systems.Generator) error {
	if uint64(system.Samples) > math.MaxUint32 {
		return unusable("an array takes at most %s", render.Counted(math.MaxUint32, "sample"))
	}
	dimensions, most := []uint32{uint32(system.Samples)}, 1
	for _, side := range system.Dimensions {
		dimensions = append(dimensions, uint32(side))
	}
	if system.Dimensions == nil {
		dimensions, most = append(dimensions, uint32(len(system.Channels))), batchValues
	}
	err := writeArrayHeader(w, dimensions, false)
	for k := 0; k < system.Samples && err == nil; k += most {
		err = cmp.Or(ctx.Err(), writeArrayValues(w, generator.Next(min(system.Samples-k, most))))
	}
	return err
}
