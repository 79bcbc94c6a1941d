package plot

import (
	"context"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Evidence is what stands behind a spectrum: the densities and records of its first
// channels, and the largest oscillation's track and shape.
type Evidence struct {
	densities []*pb.GetDensityResponse
	overviews []*pb.GetOverviewResponse
	track     Course
	shape     *pb.GetModeShapesResponse
}

// Gather asks a source for the evidence of its spectrum.
func Gather(ctx context.Context, source Source, s *pb.Spectrum) (e Evidence, err error) {
	for channel := range min(len(s.GetChannels()), mostChannels) {
		density, err := GatherDensity(ctx, source, s, channel)
		if err != nil {
			return e, err
		}
		overview, err := GatherOverview(ctx, source, s, channel)
		if err != nil {
			return e, err
		}
		e.densities, e.overviews = append(e.densities, density), append(e.overviews, overview)
	}
	e.track, err = GatherTrack(ctx, source, s, Pick(s, 0))
	if err == nil {
		e.shape, err = GatherShape(ctx, source, s, Pick(s, 0))
	}
	return e, err
}

// Sheet is a spectrum under its summary, with the evidence first and then the convergence.
// The paper's methods also get their eigenvalues and singular values.
func Sheet(s *pb.Spectrum, e Evidence, history *pb.GetModeHistoryResponse) Figure {
	rows := []Figure{{
		height: func(width vg.Length) vg.Length { return 20 + 17*vg.Length(6*min(len(s.GetSummary()), 300)/int(width)) },
		draw:   func(c draw.Canvas) { centred(c, ink, s.GetSummary()) },
	}}
	for channel, density := range e.densities {
		focus := Focus{Channel: channel}
		power, record := Power(s, density, nil, focus), Record(s, e.overviews[channel], nil, focus)
		if len(e.densities) == 1 {
			rows = append(rows, power, record)
		} else {
			rows = append(rows, beside(power, record))
		}
	}
	largest := Pick(s, 0)
	if len(e.track.Points) > 1 {
		rows = append(rows, Track(s, largest, e.track, Focus{}))
	}
	if len(e.shape.GetShapes()) > 0 {
		e.shape.Shapes[0].Mode = largest // which may have been given another id since
		rows = append(rows, Shapes(e.shape))
	}
	if modes := leading(s, history, Focus{}); len(modes) > 0 && len(modes[0].GetPoints()) > 1 {
		rows = append(rows, beside(Frequencies(s, history, Focus{}), Dampings(s, history, Focus{})))
	}
	if s.GetMethod() != pb.Method_METHOD_AUTO {
		rows = append(rows, beside(Eigenvalues(s, Focus{}), SingularValues(s)))
	}
	return above(rows...)
}
