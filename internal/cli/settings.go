package cli

import (
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/source"
)

// settingsFlags are the flags that become a session's settings.
type settingsFlags struct {
	method, scale                          choice
	delays                                 counts
	rank, stride, history                  count[uint32]
	threshold, window, halfLife, tolerance number
	meanTolerance                          number
	field                                  fieldFlags
}

func (f *settingsFlags) add(cmd *cobra.Command) {
	f.method.words = []string{"auto", "exact", "svd", "companion", "subspace"}
	f.scale.words = []string{"equal", "paper", "none"}
	f.threshold.zeroAllowed = true
	section(cmd.Flags(), sectionSettings, func(set *pflag.FlagSet) {
		set.Var(&f.method, "method", "auto (the default), subspace, or the paper's exact, svd or companion")
		set.Var(&f.tolerance, "tolerance", "relative error in frequency that counts as converged (default 1e-3)")
		set.Var(&f.meanTolerance, "mean-tolerance", "error of a mean, over its size or the deviation, that counts as settled (default 0.01)")
		set.Var(&f.window, "window", "forget samples older than the time `T`")
		set.Var(&f.halfLife, "half-life", "halve a sample's weight each time `T` passes")
		set.Var(&f.delays, "delays", "columns of X, for all channels or for each (the paper's methods: 128)")
		set.Var(&f.rank, "rank", "keep at most `R` singular values")
		set.Var(&f.threshold, "threshold", "the paper's methods drop singular values below this (default 1e-10)")
		set.Var(&f.scale, "scale", "how the paper's methods weigh channels: equal (the default), paper or none")
		set.Var(&f.stride, "stride", "the paper's methods use every `K`-th row")
		set.Var(&f.history, "history", "newest samples to retain for eigenfunctions and figures")
		f.field.add(set)
	})
	offer(cmd, "method", f.method.words...)
	offer(cmd, "scale", f.scale.words...)
}

// of returns the settings of a session for this input.
func (f *settingsFlags) of(info source.Info) *pb.Settings {
	settings := &pb.Settings{
		Channels:  info.Names(),
		TimeUnit:  timeUnit(info),
		Method:    pb.Method(f.method.index),
		Delays:    f.delays,
		Threshold: f.threshold.value,
		Rank:      f.rank.value,
		Scale:     pb.Scale(f.scale.index),
		Stride:    f.stride.value,
		Window:    f.window.get(),
		HalfLife:  f.halfLife.get(),
		Tolerance: f.tolerance.get(),
		History:   f.history.value,

		MeanTolerance: f.meanTolerance.get(),
	}
	if !info.HasTimes {
		settings.Step, settings.StartTime = &info.Step, info.Start
	}
	f.field.apply(settings, info)
	return settings
}

// implyMethod picks the paper's method where none is named and a setting has a
// meaning only there.
func (a *app) implyMethod(settings *pb.Settings) {
	var flag string
	switch delays := settings.GetDelays(); {
	case settings.GetMethod() != pb.Method_METHOD_UNSPECIFIED:
		return
	case settings.Threshold != nil:
		flag = "--threshold"
	case settings.GetScale() > pb.Scale_SCALE_EQUAL:
		flag = "--scale"
	case settings.GetStride() > 1:
		flag = "--stride"
	case len(delays) > 1 && slices.Min(delays) != slices.Max(delays):
		flag = "--delays for each channel"
	default:
		return
	}
	settings.Method = pb.Method_METHOD_EXACT
	a.console.Say("note: only the paper's methods take %s, so the method is exact and not auto", flag)
}

func timeUnit(info source.Info) string {
	if info.Seconds {
		return "s"
	}
	return ""
}
