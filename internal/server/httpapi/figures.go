package httpapi

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/plot"
)

// figure serves KIND.svg or KIND.png, from the newest solve.
func (a *api) figure(w http.ResponseWriter, r *http.Request, name, resource string) error {
	format, formatErr := plot.FormatOf(resource)
	width, widthErr := whole(r, "width")
	mode, modeErr := whole(r, "mode")
	channel, channelErr := whole(r, "channel")
	if err := cmp.Or(formatErr, widthErr, modeErr, channelErr); err != nil {
		return err
	}
	// This comes before the budget, since the first spectrum may take a solve.
	response, err := a.client.GetSpectrum(r.Context(), &pb.GetSpectrumRequest{Session: name, AllowStale: true}, large)
	if err != nil {
		return err
	}
	s := response.GetSpectrum()
	focus := plot.Focus{Mode: mode, Channel: max(int(channel)-1, 0)}
	if focus.Channel >= len(s.GetChannels()) && channel > 0 {
		return status.Errorf(codes.InvalidArgument, "channel must be from 1 to %d", len(s.GetChannels()))
	}
	var image []byte
	err = a.budget.spend(r.Context(), func() error {
		figure, err := a.gather(r.Context(), name, strings.TrimSuffix(resource, string(format)), s, focus)
		if notYet(err) {
			figure, err = plot.Message(status.Convert(err).Message()), nil
		}
		if err == nil {
			image, err = figure.Render(format, int(cmp.Or(width, plot.DefaultWidth)))
		}
		return err
	})
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", map[plot.Format]string{plot.SVG: "image/svg+xml", plot.PNG: "image/png"}[format])
	w.Header().Set("Content-Security-Policy", figurePolicy)
	_, _ = w.Write(image)
	return nil
}

// notYet reports whether an error says only that the session has too little to show.
func notYet(err error) bool { return status.Code(err) == codes.FailedPrecondition }

// gather asks the service for what a figure needs beside the spectrum.
func (a *api) gather(ctx context.Context, name, kind string, s *pb.Spectrum, focus plot.Focus) (plot.Figure, error) {
	switch kind {
	case "amplitudes":
		return plot.Amplitudes(s, focus), nil
	case "eigenvalues":
		return plot.Eigenvalues(s, focus), nil
	case "singular-values":
		return plot.SingularValues(s), nil
	case "frequencies", "dampings", "spectrum":
		history, err := a.client.GetModeHistory(ctx, &pb.GetModeHistoryRequest{Session: name}, large)
		switch kind {
		case "frequencies":
			return plot.Frequencies(s, history, focus), err
		case "dampings":
			return plot.Dampings(s, history, focus), err
		}
		return plot.Spectrum(s, history).Matted(), err
	case "forecast":
		return a.forecast(ctx, name, s, focus)
	case "eigenfunction", "torus":
		e, err := a.eigenfunction(ctx, name, focus.Mode)
		if status.Code(err) == codes.NotFound {
			return plot.Message("The newest spectrum has no such mode."), nil
		}
		if err != nil || kind == "eigenfunction" {
			return plot.Eigenfunction(e, s.GetTimeUnit()), err
		}
		torus, err := a.client.GetTorusCoordinates(ctx, &pb.GetTorusCoordinatesRequest{Session: name, AllowStale: true}, large)
		return plot.Torus(e, torus), err
	}
	return plot.Figure{}, status.Error(codes.NotFound, "no such figure: there are spectrum, amplitudes, "+
		"frequencies, dampings, eigenvalues, singular-values, forecast, eigenfunction and torus")
}

// eigenfunction returns that of the mode with the id or, for 0, of the largest oscillation.
func (a *api) eigenfunction(ctx context.Context, name string, id uint32) (*pb.GetEigenfunctionResponse, error) {
	request := &pb.GetEigenfunctionRequest{Session: name, AllowStale: true}
	if id != 0 {
		request.Mode = &pb.ModeChoice{By: &pb.ModeChoice_Id{Id: id}}
	}
	return a.client.GetEigenfunction(ctx, request, large)
}

// forecast shows some ten periods of the largest oscillation, and four to come.
func (a *api) forecast(ctx context.Context, name string, s *pb.Spectrum, focus plot.Focus) (plot.Figure, error) {
	most := float64(1 << 20 / max(len(s.GetChannels()), 1)) // samples to ask for
	count := 400.0
	if turn := plot.Pick(s, 0).GetFrequency() * s.GetStep(); turn > 0 {
		count = min(max(10/turn, 100), 10000, most)
	}
	forecast, err := a.client.GetForecast(ctx, &pb.GetForecastRequest{Session: name, Steps: uint32(0.4 * count), AllowStale: true}, large)
	if err != nil && !notYet(err) {
		return plot.Figure{}, err
	}
	recent, err := a.client.GetRecentSamples(ctx, &pb.GetRecentSamplesRequest{Session: name, Count: uint32(count)}, large)
	if runs := recent.GetRuns(); len(runs) > 0 && forecast != nil {
		// Samples have come since the solve: reach back to where the forecast starts.
		start := forecast.GetForecast().GetStartTime() - count*recent.GetStep()
		if lead := math.Round((runs[0].GetStartTime() - start) / recent.GetStep()); lead > 1 && len(runs) == 1 {
			request := &pb.GetRecentSamplesRequest{Session: name, Count: uint32(min(count+lead, most))}
			recent, err = a.client.GetRecentSamples(ctx, request, large)
		}
	}
	return plot.Forecast(recent, forecast, s.GetTimeUnit(), focus.Channel), err
}
