package grpcapi

import (
	"cmp"
	"context"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/stream"
)

// query answers a question from a solve of the session.
func query[Response any](ctx context.Context, v *Service, request interface{ GetSession() string },
	answer func(*analysis.Result) (*Response, error),
) (*Response, error) {
	r, ok := request.(interface{ GetAllowStale() bool })
	stale := ok && r.GetAllowStale()
	session, err := v.openWithRoom(ctx, request.GetSession(), queryBytes(request))
	if err != nil {
		return nil, err
	}
	defer session.Release()
	solution, err := solved(session.Solve(ctx, stream.Demand{Stale: stale, Result: true}))
	if err != nil {
		return nil, err
	}
	select {
	case v.queries <- struct{}{}:
		defer func() { <-v.queries }()
		return answer(solution.Result)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func runsOf(runs []*pb.Run) []analysis.Run {
	return each(runs, func(r *pb.Run) analysis.Run { return analysis.Run{StartTime: r.GetStartTime(), Values: r.GetValues()} })
}

func runProto(r analysis.Run) *pb.Run {
	return &pb.Run{Number: uint32(r.Number), StartTime: r.StartTime, Values: r.Values}
}

func vectorsProto(vectors [][]float64) []*pb.Vector {
	return each(vectors, func(values []float64) *pb.Vector { return &pb.Vector{Values: values} })
}

// GetEigenfunction returns a mode's filter and its values along trajectories.
func (v *Service) GetEigenfunction(ctx context.Context, request *pb.GetEigenfunctionRequest) (*pb.GetEigenfunctionResponse, error) {
	choice := choiceOf(request.GetMode())
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetEigenfunctionResponse, error) {
		e, err := result.Eigenfunction(choice, runsOf(request.GetRuns()), request.GetExact())
		if err != nil {
			return nil, err
		}
		return &pb.GetEigenfunctionResponse{
			Mode: modeProto(e.Mode),
			Filter: each(e.Filter, func(taps []complex128) *pb.ChannelFilter {
				return &pb.ChannelFilter{
					Re: each(taps, func(z complex128) float64 { return real(z) }),
					Im: each(taps, func(z complex128) float64 { return imag(z) }),
				}
			}),
			Constant: complexProto(e.Constant),
			Runs: each(e.Runs, func(r analysis.EigenfunctionRun) *pb.EigenfunctionRun {
				return &pb.EigenfunctionRun{Number: uint32(r.Number), StartTime: r.StartTime, Re: r.Re, Im: r.Im}
			}),
			Step: result.Spectrum.Step,
		}, nil
	})
}

// GetTorusCoordinates returns each sample's angles on the limit cycle or torus.
func (v *Service) GetTorusCoordinates(ctx context.Context, request *pb.GetTorusCoordinatesRequest) (*pb.GetTorusCoordinatesResponse, error) {
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetTorusCoordinatesResponse, error) {
		runs, err := result.TorusCoordinates(runsOf(request.GetRuns()))
		if err != nil {
			return nil, err
		}
		return &pb.GetTorusCoordinatesResponse{
			BasicFrequencies: result.Spectrum.BasicFrequencies,
			Runs: each(runs, func(r analysis.TorusRun) *pb.TorusRun {
				return &pb.TorusRun{Number: uint32(r.Number), StartTime: r.StartTime, Angles: r.Angles}
			}),
			Step: result.Spectrum.Step,
		}, nil
	})
}

// GetHarmonicAverage returns each run's harmonic average at a frequency.
func (v *Service) GetHarmonicAverage(ctx context.Context, request *pb.GetHarmonicAverageRequest) (*pb.GetHarmonicAverageResponse, error) {
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetHarmonicAverageResponse, error) {
		averages, err := result.HarmonicAverage(request.GetFrequency(), runsOf(request.GetRuns()))
		if err != nil {
			return nil, err
		}
		return &pb.GetHarmonicAverageResponse{Runs: each(averages, func(a analysis.HarmonicAverage) *pb.HarmonicAverage {
			return &pb.HarmonicAverage{Number: uint32(a.Number), StartTime: a.StartTime, Samples: uint64(a.Samples), Averages: each(a.Averages, complexProto)}
		})}, nil
	})
}

// GetPod returns the proper orthogonal decomposition of the delay matrix.
func (v *Service) GetPod(ctx context.Context, request *pb.GetPodRequest) (*pb.GetPodResponse, error) {
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetPodResponse, error) {
		pod, err := result.POD(int(request.GetCount()), request.GetBasis())
		if err != nil {
			return nil, err
		}
		return &pb.GetPodResponse{
			SingularValues:  pod.SingularValues,
			EnergyFractions: pod.EnergyFractions,
			Coordinates:     vectorsProto(pod.Coordinates),
			Basis: each(pod.Basis, func(r analysis.BasisRun) *pb.BasisRun {
				return &pb.BasisRun{Number: uint32(r.Number), StartTime: r.StartTime, Functions: vectorsProto(r.Functions)}
			}),
			Delays: countsProto(pod.Delays),
			Rows:   uint64(pod.Rows),
			Step:   result.Spectrum.Step,
		}, nil
	})
}

// GetForecast continues the signal from the newest samples.
func (v *Service) GetForecast(ctx context.Context, request *pb.GetForecastRequest) (*pb.GetForecastResponse, error) {
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetForecastResponse, error) {
		run, err := result.Forecast(int(request.GetSteps()))
		if err != nil {
			return nil, err
		}
		response := &pb.GetForecastResponse{Forecast: runProto(run), Step: result.Spectrum.Step, Channels: result.Spectrum.SeriesNames()}
		if request.GetErrors() {
			response.Errors = result.ForecastErrors(run)
		}
		return response, nil
	})
}

// GetRecentSamples returns the newest retained samples.
func (v *Service) GetRecentSamples(ctx context.Context, request *pb.GetRecentSamplesRequest) (*pb.GetRecentSamplesResponse, error) {
	count := int(cmp.Or(request.GetCount(), defaultRecentSamples))
	session, err := v.openWithRoom(ctx, request.GetSession(), recentBytes(count))
	if err != nil {
		return nil, err
	}
	defer session.Release()
	settings := session.Info().Settings
	if settings.IsField() {
		return v.recentSeries(ctx, request.GetSession(), count)
	}
	runs, step, err := session.Recent(count)
	if err != nil {
		return nil, err
	}
	return &pb.GetRecentSamplesResponse{Runs: each(runs, runProto), Step: step, Channels: settings.Channels}, nil
}
