package sdk

import (
	"context"
	"errors"
	"io"
	"iter"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Width returns the number of values in one sample of a session: one a channel or, for a
// field, one a point, and two if it is complex.
func Width(settings *Settings) int {
	if len(settings.GetDimensions()) == 0 {
		return len(settings.GetChannels())
	}
	width := 1
	if settings.GetComplex() {
		width = 2
	}
	for _, n := range settings.GetDimensions() {
		width *= int(n)
	}
	return width
}

// Pairs returns complex samples as the values of a session that has Settings.Complex.
func Pairs(samples []complex128) []float64 {
	values := make([]float64, 0, 2*len(samples))
	for _, z := range samples {
		values = append(values, real(z), imag(z))
	}
	return values
}

// Near picks the mode at a frequency, or nearest to it.
func Near(frequency float64) *pb.ModeChoice {
	return &pb.ModeChoice{By: &pb.ModeChoice_Near{Near: frequency}}
}

// ByID picks the mode that has an id.
func ByID(id uint32) *pb.ModeChoice { return &pb.ModeChoice{By: &pb.ModeChoice_Id{Id: id}} }

// ModeShapes returns each mode's complex amplitude at every channel, or at every point of
// a field.
func (c *Client) ModeShapes(ctx context.Context, request *pb.GetModeShapesRequest) (*pb.GetModeShapesResponse, error) {
	return call(ctx, c, c.api.GetModeShapes, request)
}

// Reconstruct yields the samples or snapshots that the modes add up to, or their forecast,
// a few at a time. An error ends the sequence.
func (c *Client) Reconstruct(ctx context.Context, request *pb.ReconstructRequest) iter.Seq2[*pb.ReconstructResponse, error] {
	return func(yield func(*pb.ReconstructResponse, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, part, err := subscribe(ctx, c, c.api.Reconstruct, request)
		for ; err == nil; part, err = stream.Recv() {
			if !yield(part, nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(nil, err)
		}
	}
}
