package cli

import (
	"errors"
	"slices"

	"github.com/spf13/pflag"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/sdk"
)

// fieldFlags are the settings of a field, and the search band.
type fieldFlags struct {
	dimensions counts
	directions count[uint32]
	low, high  number
}

func (f *fieldFlags) add(set *pflag.FlagSet) {
	f.low.signed, f.high.signed = true, true
	set.Var(&f.low, "min-frequency", "list and judge only modes from the frequency `F` up")
	set.Var(&f.high, "max-frequency", "list and judge only modes up to the frequency `F`")
	set.Var(&f.dimensions, "dimensions", "take each sample for a snapshot of a field with these sides")
	set.Var(&f.directions, "directions", "the most spatial directions kept of a field (default 32 to 128)")
}

// apply completes the settings of a session for this input.
func (f *fieldFlags) apply(settings *pb.Settings, info source.Info) {
	settings.Complex, settings.Directions = info.Complex, f.directions.value
	settings.MinFrequency, settings.MaxFrequency = f.low.value, f.high.value
	points := info.Width()
	if info.Complex {
		points /= 2
	}
	switch {
	case f.dimensions != nil:
		settings.Dimensions = f.dimensions
	case info.Dims != nil:
		for _, side := range info.Dims {
			settings.Dimensions = append(settings.Dimensions, uint32(side))
		}
	case info.Width() > analysis.MaxChannels || f.directions.value > 0 || fitsOnlyAsField(settings):
		settings.Dimensions = []uint32{uint32(points)}
	default:
		return
	}
	settings.Channels = nil
}

// fitsOnlyAsField reports whether channels are too many for one of the paper's methods, and
// unscaled, so that a field of them is the same problem.
func fitsOnlyAsField(s *pb.Settings) bool {
	if s.GetScale() != pb.Scale_SCALE_NONE || len(s.GetDelays()) != 1 {
		return false
	}
	channels := analysis.Settings{Channels: s.GetChannels(), Method: analysis.Exact, Delays: []int{int(s.GetDelays()[0])}}
	field := channels
	field.Channels, field.Dimensions = nil, []int{len(s.GetChannels())}
	_, asChannels := channels.Resolve()
	_, asField := field.Resolve()
	return errors.Is(asChannels, analysis.ErrLimit) && asField == nil
}

// checkWidth refuses settings whose snapshots are not the input's samples.
func checkWidth(settings *pb.Settings, in *input) error {
	if width := in.Info().Width(); len(settings.GetDimensions()) > 0 && sdk.Width(settings) != width {
		return unusable("--dimensions %s make %s, and a sample of %s has %s",
			render.Sides(settings.GetDimensions()), render.Counted(uint64(sdk.Width(settings)), "value"), in.name, render.Count(uint64(width)))
	}
	return nil
}

// checkKind refuses input for a session that would read its values otherwise, in ways that
// settings which are left out do not show.
func checkKind(wanted *pb.Settings, session *pb.Session) error {
	switch own := session.GetSettings(); {
	case own.GetComplex() && !wanted.GetComplex():
		return unusable("session %q has complex samples, and this input is real; pair its columns with --complex, or name another --session", session.GetName())
	case len(own.GetDimensions()) > 0 && !slices.Equal(own.GetDimensions(), wanted.GetDimensions()):
		return unusable("session %q has snapshots of %s points, and this input does not; name another --session", session.GetName(), render.Sides(own.GetDimensions()))
	}
	return nil
}
