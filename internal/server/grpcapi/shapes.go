package grpcapi

import (
	"cmp"
	"context"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
)

// reconstructionValues is about the most values in one message of a reconstruction.
const reconstructionValues = 1 << 17

// maxChoices bounds the modes that one request picks.
const maxChoices = 4096

func choiceOf(c *pb.ModeChoice) analysis.Choice {
	switch by := c.GetBy().(type) {
	case *pb.ModeChoice_Id:
		return analysis.Choice{ID: &by.Id}
	case *pb.ModeChoice_Near:
		return analysis.Choice{Near: &by.Near}
	}
	return analysis.Choice{}
}

func choicesOf(choices []*pb.ModeChoice) ([]analysis.Choice, error) {
	if len(choices) > maxChoices {
		return nil, invalid("a request may pick at most %d modes", maxChoices)
	}
	return each(choices, choiceOf), nil
}

// withModes is a request for shapes or for a reconstruction.
type withModes interface{ GetModes() []*pb.ModeChoice }

// shapeBytes returns about what the answer to such a request takes at a time: complex
// values, once as numbers and once encoded.
func shapeBytes(request withModes) func(analysis.Settings) int64 {
	const likelyModes = 16
	return func(s analysis.Settings) int64 {
		if _, streamed := request.(*pb.ReconstructRequest); streamed {
			return 2 * 16 * int64(max(s.Width(), reconstructionValues))
		}
		return 2 * 16 * min(int64(cmp.Or(len(request.GetModes()), likelyModes))*int64(s.Width()), analysis.MaxShapeValues)
	}
}

func fieldProto(f *analysis.FieldBasis) *pb.FieldBasis {
	if f == nil {
		return nil
	}
	return &pb.FieldBasis{Dimensions: countsProto(f.Dimensions), MaskedPoints: uint64(f.MaskedPoints), Rank: uint32(f.Rank), DroppedEnergy: f.DroppedEnergy}
}

// GetModeShapes returns each mode's complex amplitude at every channel or point.
func (v *Service) GetModeShapes(ctx context.Context, request *pb.GetModeShapesRequest) (*pb.GetModeShapesResponse, error) {
	choices, err := choicesOf(request.GetModes())
	if err != nil {
		return nil, err
	}
	return query(ctx, v, request, func(result *analysis.Result) (*pb.GetModeShapesResponse, error) {
		shapes, err := result.Shapes(choices)
		if err != nil {
			return nil, err
		}
		return &pb.GetModeShapesResponse{
			Shapes: each(shapes, func(s analysis.Shape) *pb.ModeShape {
				return &pb.ModeShape{Mode: modeProto(s.Mode), Re: s.Re, Im: s.Im, Scale: complexProto(s.Scale), Collinearity: s.Collinearity}
			}),
			Dimensions: countsProto(result.Dimensions()),
			Channels:   result.Spectrum.Channels,
			TimeUnit:   result.Spectrum.TimeUnit,
			Field:      result.Spectrum.Field != nil,
		}, nil
	})
}

// Reconstruct sends the samples that the modes add up to, or their forecast.
func (v *Service) Reconstruct(request *pb.ReconstructRequest, call pb.KoopstreamService_ReconstructServer) error {
	choices, err := choicesOf(request.GetModes())
	if err != nil {
		return err
	}
	if request.GetForecast() && (len(choices) > 0 || request.StartTime != nil) {
		return invalid("a forecast starts after the last sample and has every mode; leave out modes and start_time, or forecast")
	}
	if request.GetErrors() && !request.GetForecast() {
		return invalid("only a forecast has errors; leave out errors, or set forecast")
	}
	var rmsErrors []float64
	samples, err := query(call.Context(), v, request, func(result *analysis.Result) (_ *analysis.Reconstruction, err error) {
		if request.GetErrors() {
			rmsErrors, err = result.ContinuationErrors(int(request.GetSteps()))
			if err != nil {
				return nil, err
			}
		}
		if request.GetForecast() {
			return result.Continuation(int(request.GetSteps()))
		}
		return result.Reconstruct(choices, request.StartTime, int(request.GetSteps()))
	})
	for k := 0; err == nil && k < samples.Steps; {
		run := &pb.Run{Number: 1, StartTime: samples.StartTime + float64(k)*samples.Step}
		end := min(k+max(reconstructionValues/samples.Width, 1), samples.Steps)
		var ownErrors []float64
		if rmsErrors != nil {
			ownErrors = rmsErrors[k:end]
		}
		for ; k < end; k++ {
			run.Values = samples.AppendSample(run.Values, k)
		}
		err = call.Send(&pb.ReconstructResponse{
			Run: run, Step: samples.Step, Steps: uint32(samples.Steps), Dimensions: countsProto(samples.Dimensions), Complex: samples.Complex,
			RmsErrors: ownErrors,
		})
	}
	return err
}

// recentSeries is GetRecentSamples for a field, whose series come from a solve.
func (v *Service) recentSeries(ctx context.Context, session string, count int) (*pb.GetRecentSamplesResponse, error) {
	return query(ctx, v, &pb.GetSpectrumRequest{Session: session}, func(result *analysis.Result) (*pb.GetRecentSamplesResponse, error) {
		return &pb.GetRecentSamplesResponse{Runs: each(result.Recent(count), runProto), Step: result.Spectrum.Step, Channels: result.Spectrum.SeriesNames()}, nil
	})
}
