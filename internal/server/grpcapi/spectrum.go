package grpcapi

import (
	"context"
	"errors"
	"io"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/stream"
)

// solved makes an error of a solve that failed.
func solved(solution stream.Solution, err error) (stream.Solution, error) {
	if err == nil {
		err = solution.Err
	}
	return solution, err
}

// GetSpectrum returns the spectrum of all samples received.
func (v *Service) GetSpectrum(ctx context.Context, request *pb.GetSpectrumRequest) (*pb.GetSpectrumResponse, error) {
	session, err := v.open(ctx, request.GetSession(), auth.Read)
	if err != nil {
		return nil, err
	}
	defer session.Release()
	solution, err := solved(session.Solve(ctx, stream.Demand{Stale: request.GetAllowStale()}))
	if err != nil {
		return nil, err
	}
	return &pb.GetSpectrumResponse{Spectrum: SpectrumProto(session.Name(), solution)}, nil
}

// WatchSpectrum sends each new spectrum until the session is finished.
func (v *Service) WatchSpectrum(request *pb.WatchSpectrumRequest, call pb.KoopstreamService_WatchSpectrumServer) error {
	session, err := v.open(call.Context(), request.GetSession(), auth.Read)
	if err != nil {
		return err
	}
	defer session.Release()
	watcher, err := session.Watch()
	if err != nil {
		return err
	}
	defer watcher.Close()
	for {
		solution, err := solved(watcher.Next(call.Context()))
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := call.Send(&pb.WatchSpectrumResponse{Spectrum: SpectrumProto(session.Name(), solution)}); err != nil {
			return err
		}
	}
}

// GetModeHistory returns how the leading modes have moved.
func (v *Service) GetModeHistory(ctx context.Context, request *pb.GetModeHistoryRequest) (*pb.GetModeHistoryResponse, error) {
	session, err := v.open(ctx, request.GetSession(), auth.Read)
	if err != nil {
		return nil, err
	}
	defer session.Release()
	if err := session.Retrace(ctx); err != nil {
		return nil, err
	}
	return &pb.GetModeHistoryResponse{Modes: each(session.Histories(), func(h analysis.ModeHistory) *pb.ModeHistory {
		return &pb.ModeHistory{Id: h.ID, Points: each(h.Points, func(p analysis.ModePoint) *pb.ModePoint {
			return &pb.ModePoint{
				Samples:         uint64(p.Samples),
				Rows:            uint64(p.Rows),
				Frequency:       p.Frequency,
				FrequencyError:  p.FrequencyError,
				GrowthRate:      p.GrowthRate,
				GrowthRateError: p.GrowthRateError,
				DampingRatio:    p.DampingRatio,
				Amplitude:       p.Amplitude,
			}
		})}
	})}, nil
}

// SpectrumProto returns the message of a solve that did not fail. It shares the
// solution's slices, which must not be changed.
func SpectrumProto(session string, solution stream.Solution) *pb.Spectrum {
	s := solution.Spectrum
	return &pb.Spectrum{
		Session:          session,
		Offset:           solution.Offset,
		Samples:          uint64(s.Samples),
		Rows:             uint64(s.Rows),
		Rank:             uint32(s.Rank),
		SingularValues:   s.SingularValues,
		Verdict:          verdictProto(s.Verdict),
		Summary:          s.Summary,
		SamplesNeeded:    uint64(s.SamplesNeeded),
		Modes:            each(s.Modes, modeProto),
		BasicFrequencies: s.BasicFrequencies,
		Warnings:         s.Warnings,
		Rejected: each(s.Rejected, func(r analysis.RejectedMode) *pb.RejectedMode {
			return &pb.RejectedMode{Frequency: r.Frequency, GrowthRate: r.GrowthRate, Amplitude: r.Amplitude, Reason: r.Reason}
		}),
		Channels:  s.Channels,
		Method:    pb.Method(s.Method),
		Step:      s.Step,
		TimeUnit:  s.TimeUnit,
		Tolerance: s.Tolerance,
		PhaseTime: s.PhaseTime,
		StartTime: s.StartTime,
		EndTime:   s.EndTime,
		Means:     s.Means,
		Trends:    s.Trends,
		Complex:   s.Complex,
		Field:     fieldProto(s.Field),
		Series:    s.Series,

		Statistics:    each(s.Statistics, statisticsProto),
		Explained:     s.Explained,
		MeanTolerance: s.MeanTolerance,
		Input: &pb.InputCounts{
			Received:  uint64(s.Input.Received),
			Missing:   uint64(s.Input.Missing),
			Skipped:   uint64(s.Input.Skipped),
			Bridged:   uint64(s.Input.Bridged),
			Gaps:      uint64(s.Input.Gaps),
			Runs:      uint64(s.Input.Runs),
			Resampled: s.Input.Resampled,
		},
	}
}

func modeProto(m analysis.Mode) *pb.Mode {
	return &pb.Mode{
		Id:               m.ID,
		Eigenvalue:       complexProto(m.Eigenvalue),
		Frequency:        m.Frequency,
		AngularFrequency: m.AngularFrequency,
		GrowthRate:       m.GrowthRate,
		DampingRatio:     m.DampingRatio,
		Amplitudes:       m.Amplitudes,
		Phases:           m.Phases,
		Residual:         m.Residual,
		FrequencyError:   m.FrequencyError,
		GrowthRateError:  m.GrowthRateError,
		AmplitudeErrors:  m.AmplitudeErrors,
		Converged:        m.Converged,
		Verdict:          verdictProto(m.Verdict),
		Lattice:          m.Lattice,

		Kind:              pb.ModeKind(m.Kind),
		QualityFactor:     m.QualityFactor,
		InitialAmplitudes: m.InitialAmplitudes,
	}
}

// verdictProto counts a session that has not been solved as warming up.
func verdictProto(v estimator.Verdict) pb.Verdict { return pb.Verdict(max(v, estimator.WarmingUp)) }

func complexProto(z complex128) *pb.Complex { return &pb.Complex{Re: real(z), Im: imag(z)} }
