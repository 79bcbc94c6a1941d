package plot

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// A Source answers questions about a session, as the SDK's client does.
type Source interface {
	Density(context.Context, *pb.GetDensityRequest) (*pb.GetDensityResponse, error)
	Overview(context.Context, *pb.GetOverviewRequest) (*pb.GetOverviewResponse, error)
	ModeTrack(context.Context, *pb.GetModeTrackRequest) (*pb.GetModeTrackResponse, error)
	ModeShapes(context.Context, *pb.GetModeShapesRequest) (*pb.GetModeShapesResponse, error)
}

// mostSummed is how many of a field's leading series its density is the sum of.
const mostSummed = 32

// FirstSeries returns the place of the first real series of a channel: itself, its real
// part, or a field's leading pattern.
func FirstSeries(s *pb.Spectrum, channel int) int {
	if s.GetComplex() {
		return 2 * channel
	}
	return channel
}

// summed returns how many series a channel's density is the sum of, and the factor on each.
func summed(s *pb.Spectrum) (count int, share float64) {
	if field := s.GetField(); field != nil {
		points := 1.0
		for _, side := range field.GetDimensions() {
			points *= float64(side)
		}
		return min(len(s.GetSeries()), mostSummed), 1 / max(points-float64(field.GetMaskedPoints()), 1)
	}
	if s.GetComplex() {
		return 2, 1
	}
	return 1, 1
}

// GatherDensity returns a channel's density. That of a complex channel is the sum of its
// parts', and that of a field the sum of its leading series' over the count of points.
func GatherDensity(ctx context.Context, source Source, s *pb.Spectrum, channel int) (*pb.GetDensityResponse, error) {
	count, share := summed(s)
	sum := &pb.GetDensityResponse{Channel: channelName(s.GetChannels(), channel)}
	for i := range count {
		d, err := source.Density(ctx, &pb.GetDensityRequest{Session: s.GetSession(), Channel: uint32(FirstSeries(s, channel) + i), AllowStale: true})
		if err != nil {
			return nil, err
		}
		n := len(d.GetFrequency())
		if i == 0 {
			sum.Frequency = d.GetFrequency()
			sum.Density, sum.Low, sum.High, sum.Model = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
		}
		if n != len(sum.Frequency) {
			break // a newer solve has come; its spectrum follows
		}
		floats.AddScaled(sum.Density, share, d.GetDensity())
		floats.AddScaled(sum.Low, share, d.GetLow())
		floats.AddScaled(sum.High, share, d.GetHigh())
		floats.AddScaled(sum.Model, share, d.GetModel())
	}
	return sum, nil
}

// GatherOverview returns the whole record of a channel's first series.
func GatherOverview(ctx context.Context, source Source, s *pb.Spectrum, channel int) (*pb.GetOverviewResponse, error) {
	if len(s.GetStatistics()) == 0 {
		return new(pb.GetOverviewResponse), nil
	}
	return source.Overview(ctx, &pb.GetOverviewRequest{Session: s.GetSession(), Channel: uint32(FirstSeries(s, channel)), AllowStale: true})
}

// spanPatience is how long a figure waits for solves of its own.
const spanPatience = 4 * time.Second

// A Course is one mode against time.
type Course struct {
	Points []*pb.TrackPoint
	// Stored says that the points are peaks of the session's stored series, and not solves.
	Stored bool
}

// mixed reports whether the spans of a stored series are too short to tell a mode from a
// neighbour that is not much smaller.
func (c Course) mixed(s *pb.Spectrum, mode *pb.Mode) bool {
	size := func(m *pb.Mode) float64 { return floats.Norm(m.GetAmplitudes(), 2) }
	return c.Stored && len(c.Points) > 0 && slices.ContainsFunc(s.GetModes(), func(m *pb.Mode) bool {
		return m.GetId() != mode.GetId() && marked(m, Focus{}) && size(m) > size(mode)/5 &&
			math.Abs(m.GetFrequency()-mode.GetFrequency())*c.Points[0].GetSpan() < 3
	})
}

// GatherTrack returns a mode's course. A short record, of which the stored series shows too
// little, is solved in up to seven spans, unless that takes longer than spanPatience.
func GatherTrack(ctx context.Context, source Source, s *pb.Spectrum, mode *pb.Mode) (Course, error) {
	const enough, fewestPeriods, mostValues = 7, 3, 1 << 16
	ask := func(ctx context.Context, span float64) (Course, error) {
		tracks, err := source.ModeTrack(ctx, &pb.GetModeTrackRequest{Session: s.GetSession(), Span: span, AllowStale: true})
		for _, track := range tracks.GetModes() {
			if track.GetId() == mode.GetId() {
				return Course{track.GetPoints(), span == 0}, nil
			}
		}
		return Course{}, err
	}
	if mode.GetFrequency() == 0 {
		return Course{}, nil
	}
	stored, err := ask(ctx, 0)
	span := max(float64(s.GetSamples()/4)*s.GetStep(), fewestPeriods/math.Abs(mode.GetFrequency()))
	affordable := 2*span <= float64(s.GetSamples())*s.GetStep() && s.GetSamples()*uint64(len(s.GetStatistics())) <= mostValues
	if err != nil || !affordable || len(stored.Points) >= enough && !stored.mixed(s, mode) {
		return stored, err
	}
	brief, cancel := context.WithTimeout(ctx, spanPatience)
	defer cancel()
	// The spans are refused where the retained runs are too short for them.
	if solved, err := ask(brief, span); err == nil && len(solved.Points) > 1 {
		return solved, nil
	}
	return stored, ctx.Err()
}

// GatherShape returns a mode's shape, or none where there is only one channel.
func GatherShape(ctx context.Context, source Source, s *pb.Spectrum, mode *pb.Mode) (*pb.GetModeShapesResponse, error) {
	if mode == nil || len(s.GetChannels()) < 2 && s.GetField() == nil {
		return new(pb.GetModeShapesResponse), nil
	}
	choice := &pb.ModeChoice{By: &pb.ModeChoice_Id{Id: mode.GetId()}}
	return source.ModeShapes(ctx, &pb.GetModeShapesRequest{Session: s.GetSession(), Modes: []*pb.ModeChoice{choice}, AllowStale: true})
}
