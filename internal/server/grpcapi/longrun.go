package grpcapi

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
)

// spanBytes bounds the memory of the spans that one call solves side by side.
const spanBytes = 256 << 20

func statisticsProto(s analysis.Statistics) *pb.Statistics {
	return &pb.Statistics{
		Mean:             s.Mean,
		MeanError:        s.MeanError,
		Deviation:        s.Deviation,
		DeviationError:   s.DeviationError,
		EffectiveSamples: s.EffectiveSamples,
		StartTime:        s.StartTime,
		SamplesNeeded:    uint64(s.SamplesNeeded),
		State:            pb.MeanState(s.State),
	}
}

// GetDensity returns a channel's power spectral density.
func (v *Service) GetDensity(ctx context.Context, request *pb.GetDensityRequest) (*pb.GetDensityResponse, error) {
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetDensityResponse, error) {
		d, err := result.Density(int(request.GetChannel()))
		if err != nil {
			return nil, err
		}
		return &pb.GetDensityResponse{
			Frequency: d.Frequencies, Density: d.Densities, Low: d.Lows, High: d.Highs, Model: d.Models,
			Channel: result.Spectrum.SeriesNames()[request.GetChannel()], TimeUnit: result.Spectrum.TimeUnit,
		}, nil
	})
}

// GetOverview returns a channel's whole record in blocks, with its running mean.
func (v *Service) GetOverview(ctx context.Context, request *pb.GetOverviewRequest) (*pb.GetOverviewResponse, error) {
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetOverviewResponse, error) {
		o, err := result.Overview(int(request.GetChannel()))
		if err != nil {
			return nil, err
		}
		s := &result.Spectrum
		response := &pb.GetOverviewResponse{
			Time: o.Times, Mean: o.Means, Min: o.Minima, Max: o.Maxima,
			Running: each(o.Running, func(m analysis.RunningMean) *pb.RunningMean {
				return &pb.RunningMean{Time: m.Time, Mean: m.Mean, MeanError: m.MeanError}
			}),
			Channel: s.SeriesNames()[request.GetChannel()], TimeUnit: s.TimeUnit,
		}
		if s.Statistics != nil {
			response.Statistics = statisticsProto(s.Statistics[request.GetChannel()])
		}
		return response, nil
	})
}

// GetModeTrack returns the oscillations against time.
func (v *Service) GetModeTrack(ctx context.Context, request *pb.GetModeTrackRequest) (*pb.GetModeTrackResponse, error) {
	if request.GetSpan() == 0 && request.GetEvery() != 0 {
		return nil, invalid("the stored series has its own spacing: give a span too, or leave every out")
	}
	response := new(pb.GetModeTrackResponse)
	var tracks []analysis.ModeTrack
	spans, err := query(ctx, v, request, func(result *analysis.Result) (*analysis.Spans, error) {
		response.TimeUnit = result.Spectrum.TimeUnit
		if request.GetSpan() == 0 {
			tracks = result.StoredTracks()
			return nil, nil
		}
		return result.Spans(request.GetSpan(), request.GetEvery())
	})
	if spans != nil {
		tracks, err = v.solveSpans(ctx, spans)
	}
	if err != nil {
		return nil, err
	}
	response.Modes = each(tracks, func(t analysis.ModeTrack) *pb.ModeTrack {
		return &pb.ModeTrack{Id: t.ID, Points: each(t.Points, func(p analysis.TrackPoint) *pb.TrackPoint {
			return &pb.TrackPoint{
				Time: p.Time, Span: p.Span, Frequency: p.Frequency, FrequencyError: p.FrequencyError, DampingRatio: p.DampingRatio, Amplitude: p.Amplitude,
			}
		})}
	})
	return response, nil
}

// solveSpans solves each span as a query of its own, so that other calls get their turn.
func (v *Service) solveSpans(ctx context.Context, spans *analysis.Spans) ([]analysis.ModeTrack, error) {
	seen := make([][]analysis.TrackPoint, spans.Len())
	// A span whose own samples have no answer is a gap, unless all are such.
	refusals := make([]error, len(seen))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(int(max(min(int64(runtime.GOMAXPROCS(0)), spanBytes/spans.Memory()), 1)))
	for i := range seen {
		group.Go(func() (err error) {
			select {
			case v.queries <- struct{}{}:
			case <-ctx.Done():
				return ctx.Err()
			}
			defer func() {
				<-v.queries
				if cause := recover(); cause != nil {
					err = panicked(v.logger, cause)
				}
			}()
			if err = ctx.Err(); err == nil {
				seen[i], err = spans.Solve(i)
			}
			if errors.Is(err, analysis.ErrPrecondition) {
				refusals[i], err = err, nil
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if !slices.Contains(refusals, nil) {
		return nil, refusals[0]
	}
	return spans.Link(seen), nil
}
