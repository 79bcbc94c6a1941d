package sdk

import (
	"context"
	"errors"
	"io"
	"iter"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Spectrum returns the spectrum of all samples received, solving first if need be.
func (c *Client) Spectrum(ctx context.Context, session string) (*Spectrum, error) {
	response, err := call(ctx, c, c.api.GetSpectrum, &pb.GetSpectrumRequest{Session: session})
	return response.GetSpectrum(), err
}

// LatestSpectrum returns the newest spectrum at once, if there is one, though
// samples may have come since.
func (c *Client) LatestSpectrum(ctx context.Context, session string) (*Spectrum, error) {
	response, err := call(ctx, c, c.api.GetSpectrum, &pb.GetSpectrumRequest{Session: session, AllowStale: true})
	return response.GetSpectrum(), err
}

// Watch yields the present spectrum and then each new one, until the session
// is finished. Once it has yielded one it rides out outages, as retry allows.
// An error, such as the end of ctx, ends the sequence.
func (c *Client) Watch(ctx context.Context, session string, retry Retry) iter.Seq2[*Spectrum, error] {
	return func(yield func(*Spectrum, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		request := &pb.WatchSpectrumRequest{Session: session}
		stream, update, err := subscribe(ctx, c, c.api.WatchSpectrum, request)
		for started := err == nil; started; {
			for ; err == nil; update, err = stream.Recv() {
				if !yield(update.GetSpectrum(), nil) {
					return
				}
			}
			err = retry.ride(ctx, err, transient, func() (err error) {
				if stream, err = c.api.WatchSpectrum(ctx, request, largeResponses); err == nil {
					update, err = stream.Recv()
				}
				return err
			})
			started = err == nil
		}
		if !errors.Is(err, io.EOF) {
			yield(nil, err)
		}
	}
}

// ModeHistory returns how the leading modes have moved as rows accumulated.
func (c *Client) ModeHistory(ctx context.Context, session string) (*pb.GetModeHistoryResponse, error) {
	return call(ctx, c, c.api.GetModeHistory, &pb.GetModeHistoryRequest{Session: session})
}

// Eigenfunction returns a mode's eigenfunction as a filter, and its values
// along the request's runs or the session's retained history.
func (c *Client) Eigenfunction(ctx context.Context, request *pb.GetEigenfunctionRequest) (*pb.GetEigenfunctionResponse, error) {
	return call(ctx, c, c.api.GetEigenfunction, request)
}

// TorusCoordinates returns each sample's angles on the limit cycle or torus.
func (c *Client) TorusCoordinates(ctx context.Context, request *pb.GetTorusCoordinatesRequest) (*pb.GetTorusCoordinatesResponse, error) {
	return call(ctx, c, c.api.GetTorusCoordinates, request)
}

// HarmonicAverage returns the Fourier average of each run at a frequency.
// Unless that is 0, the run's mean is taken out first.
func (c *Client) HarmonicAverage(ctx context.Context, request *pb.GetHarmonicAverageRequest) (*pb.GetHarmonicAverageResponse, error) {
	return call(ctx, c, c.api.GetHarmonicAverage, request)
}

// POD returns the proper orthogonal decomposition of the delay matrix.
func (c *Client) POD(ctx context.Context, request *pb.GetPodRequest) (*pb.GetPodResponse, error) {
	return call(ctx, c, c.api.GetPod, request)
}

// Forecast continues the signal from the newest samples.
func (c *Client) Forecast(ctx context.Context, request *pb.GetForecastRequest) (*pb.GetForecastResponse, error) {
	return call(ctx, c, c.api.GetForecast, request)
}

// RecentSamples returns the newest retained samples, on the session's clock.
func (c *Client) RecentSamples(ctx context.Context, request *pb.GetRecentSamplesRequest) (*pb.GetRecentSamplesResponse, error) {
	return call(ctx, c, c.api.GetRecentSamples, request)
}
