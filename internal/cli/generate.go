package cli

import (
	"cmp"
	"context"
	"fmt"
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
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		system, generator, err := flags.record(args[0])
		if err != nil {
			return err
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
