package httpapi

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"net/http"
	"path"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/plot"
)

// pictureFormat is the extension of a figure as the page takes it: SVG in JSON, with its panels.
const pictureFormat = ".picture"

// focusOf reads what a figure is to show, and at what width.
func focusOf(r *http.Request) (focus plot.Focus, width int, err error) {
	pixels, widthErr := whole(r, "width")
	mode, modeErr := whole(r, "mode")
	channel, channelErr := whole(r, "channel")
	focus = plot.Focus{Mode: mode, Channel: max(int(channel)-1, 0)}
	if query := r.URL.Query(); query.Has("from") || query.Has("to") {
		var fromErr, toErr error
		focus.From, fromErr = parseNumber(query.Get("from"))
		focus.To, toErr = parseNumber(query.Get("to"))
		if fromErr != nil || toErr != nil || focus.From >= focus.To {
			return focus, 0, invalid("from and to must be two numbers, the lower first")
		}
	}
	return focus, int(cmp.Or(pixels, plot.DefaultWidth)), cmp.Or(widthErr, modeErr, channelErr)
}

// figure serves KIND.svg, KIND.png or KIND.picture, from the newest solve.
func (a *api) figure(w http.ResponseWriter, r *http.Request, name, resource string) error {
	format := path.Ext(resource)
	focus, width, err := focusOf(r)
	if err != nil {
		return err
	}
	// This comes before the budget, since the first spectrum may take a solve.
	response, err := a.client.GetSpectrum(r.Context(), &pb.GetSpectrumRequest{Session: name, AllowStale: true}, large)
	if err != nil {
		return err
	}
	s := response.GetSpectrum()
	if focus.Channel >= max(len(s.GetChannels()), 1) {
		return invalid("channel must be from 1 to %d", len(s.GetChannels()))
	}
	var image []byte
	err = a.budget.spend(r.Context(), func() error {
		figure, err := a.gather(r.Context(), name, strings.TrimSuffix(resource, format), s, focus)
		if notYet(err) {
			figure, err = plot.Message(status.Convert(err).Message()), nil
		}
		if err == nil {
			image, err = render(figure, format, width)
		}
		return err
	})
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", map[string]string{".svg": "image/svg+xml", ".png": "image/png", pictureFormat: "application/json"}[format])
	w.Header().Set("Content-Security-Policy", figurePolicy)
	_, _ = w.Write(image)
	return nil
}

func render(figure plot.Figure, format string, width int) ([]byte, error) {
	if format != pictureFormat {
		return figure.Render(plot.Format(format), width)
	}
	picture, err := figure.Picture(width)
	if err != nil {
		return nil, err
	}
	return json.Marshal(picture)
}

// A questioner is the service as a plot.Source.
type questioner struct{ client pb.KoopstreamServiceClient }

func (q questioner) Density(ctx context.Context, request *pb.GetDensityRequest) (*pb.GetDensityResponse, error) {
	return q.client.GetDensity(ctx, request, large)
}

func (q questioner) Overview(ctx context.Context, request *pb.GetOverviewRequest) (*pb.GetOverviewResponse, error) {
	return q.client.GetOverview(ctx, request, large)
}

func (q questioner) ModeTrack(ctx context.Context, request *pb.GetModeTrackRequest) (*pb.GetModeTrackResponse, error) {
	return q.client.GetModeTrack(ctx, request, large)
}

func (q questioner) ModeShapes(ctx context.Context, request *pb.GetModeShapesRequest) (*pb.GetModeShapesResponse, error) {
	return q.client.GetModeShapes(ctx, request, large)
}

// notYet reports whether an error says only that the session has too little to show.
func notYet(err error) bool { return status.Code(err) == codes.FailedPrecondition }

// gather asks the service for what a figure needs beside the spectrum.
func (a *api) gather(ctx context.Context, name, kind string, s *pb.Spectrum, focus plot.Focus) (plot.Figure, error) {
	source, missing := questioner{a.client}, plot.Message("The newest spectrum has no such mode.")
	mode := plot.Pick(s, focus.Mode)
	if (kind == "track" || kind == "shape") && focus.Mode != 0 && mode.GetId() != focus.Mode {
		return missing, nil
	}
	switch kind {
	case "power":
		density, err := plot.GatherDensity(ctx, source, s, focus.Channel)
		recent, recentErr := a.retained(ctx, s, focus)
		return plot.Power(s, density, recent, focus), cmp.Or(err, recentErr)
	case "record":
		overview, err := plot.GatherOverview(ctx, source, s, focus.Channel)
		recent, recentErr := a.retained(ctx, s, focus)
		return plot.Record(s, overview, recent, focus), cmp.Or(err, recentErr)
	case "track":
		course, err := plot.GatherTrack(ctx, source, s, mode)
		return plot.Track(s, mode, course, focus), err
	case "shape":
		shapes, err := plot.GatherShape(ctx, source, s, mode)
		if status.Code(err) == codes.NotFound {
			return missing, nil
		}
		return plot.Shapes(shapes), err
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
		evidence, gatherErr := plot.Gather(ctx, source, s)
		return plot.Sheet(s, evidence, history).Matted(), cmp.Or(err, gatherErr)
	case "forecast":
		return a.forecast(ctx, name, s, focus)
	case "eigenfunction", "torus":
		e, err := a.eigenfunction(ctx, name, focus.Mode)
		if status.Code(err) == codes.NotFound {
			return missing, nil
		}
		if err != nil || kind == "eigenfunction" {
			return plot.Eigenfunction(e, s.GetTimeUnit()), err
		}
		torus, err := a.client.GetTorusCoordinates(ctx, &pb.GetTorusCoordinatesRequest{Session: name, AllowStale: true}, large)
		return plot.Torus(e, torus), err
	}
	return plot.Figure{}, status.Error(codes.NotFound, "no such figure: there are spectrum, power, record, track, shape, amplitudes, "+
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

// mostValues bounds the samples, over all series, that a figure asks for.
const mostValues = 1 << 20

// retained returns the newest samples if a figure is zoomed, and so may show their detail.
func (a *api) retained(ctx context.Context, s *pb.Spectrum, focus plot.Focus) (*pb.GetRecentSamplesResponse, error) {
	if focus.From >= focus.To {
		return new(pb.GetRecentSamplesResponse), nil
	}
	count := mostValues / max(len(s.GetStatistics()), 8)
	return a.client.GetRecentSamples(ctx, &pb.GetRecentSamplesRequest{Session: s.GetSession(), Count: uint32(count)}, large)
}

// forecast shows some ten periods of the largest oscillation, and four to come.
func (a *api) forecast(ctx context.Context, name string, s *pb.Spectrum, focus plot.Focus) (plot.Figure, error) {
	most := float64(mostValues / max(len(s.GetChannels()), len(s.GetSeries()), 1)) // samples to ask for
	count := 400.0
	if turn := math.Abs(plot.Pick(s, 0).GetFrequency()) * s.GetStep(); turn > 0 {
		count = min(max(10/turn, 100), 10000, most)
	}
	forecast, err := a.client.GetForecast(ctx, &pb.GetForecastRequest{Session: name, Steps: uint32(0.4 * count), Errors: true, AllowStale: true}, large)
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
	return plot.Forecast(recent, forecast, s.GetTimeUnit(), focus, plot.FirstSeries(s, focus.Channel)), err
}
