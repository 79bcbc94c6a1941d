package server

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func TestExistOKComparesOnlyTheSettingsGiven(t *testing.T) {
	c := serve(t, Config{DataDir: t.TempDir()})
	again := func(settings *pb.Settings) error {
		return errOf(c.CreateSession(c.ctx, &pb.CreateSessionRequest{Session: "a", Settings: settings, ExistOk: true}))
	}
	settings := small()
	settings.Channels = []string{"x", "y"}
	st.Must(t, again(settings))
	for _, same := range []*pb.Settings{nil, settings, c.session("a").GetSettings(), {Delays: []uint32{8, 8}, Tolerance: 1e-3}} {
		st.Must(t, again(same))
	}
	for advice, other := range map[string]*pb.Settings{
		"delays = [8], not [8 9]":               {Delays: []uint32{8, 9}},
		"channels = [x y], not [y x]":           {Channels: []string{"y", "x"}},
		"step = 0.01, not 0":                    {Step: new(0.0)},
		"method = METHOD_EXACT, not METHOD_SVD": {Method: pb.Method_METHOD_SVD},
		"window = 0, not 5":                     {Window: 5},
	} {
		refused(t, again(other), codes.AlreadyExists, advice)
	}
}

func (c client) list(request *pb.ListSessionsRequest) (names []string, pages int) {
	c.t.Helper()
	for pages == 0 || request.GetPageToken() != "" {
		response, err := c.ListSessions(c.ctx, request)
		st.Must(c.t, err)
		for _, session := range response.GetSessions() {
			names = append(names, session.GetName())
		}
		request.PageToken = response.GetNextPageToken()
		pages++
	}
	return names, pages
}

func TestListingIsPagedInOrder(t *testing.T) {
	want := []string{"a", "b/1", "b/2", "b/é ü", "c", "ω"}
	for _, dir := range []string{"", t.TempDir()} {
		c := serve(t, Config{DataDir: dir})
		for _, name := range slices.Backward(want) {
			c.create(name, small())
		}
		if got, pages := c.list(&pb.ListSessionsRequest{PageSize: 2}); !slices.Equal(got, want) || pages != 3 {
			t.Errorf("got %q in %d pages", got, pages)
		}
		if got, _ := c.list(&pb.ListSessionsRequest{Prefix: "b/", PageSize: math.MaxUint32}); !slices.Equal(got, want[1:4]) {
			t.Errorf("under b/: %q", got)
		}
	}
}

func TestAnImportedSessionGoesOnAsTheOriginal(t *testing.T) {
	from, to := serve(t, Config{}), serve(t, Config{DataDir: t.TempDir()})
	settings := small()
	settings.History = 200_000 // a file of several pieces
	from.create("a", settings)
	f := from.open("a", pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, 200_000), 4096)
	f.close()
	file, err := from.export("a")
	st.Must(t, err)
	refused(t, to.importFile("", file[:len(file)-1]), codes.DataLoss, "checksum")
	st.Must(t, to.importFile("", file))
	refused(t, to.importFile("", file), codes.AlreadyExists, "another name")
	st.Must(t, to.importFile("copy", file))
	if got, want := to.session("a"), from.session("a"); !proto.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	var spectra []*pb.Spectrum
	for _, c := range []client{from, to} {
		f := c.open("a", pb.Solving_SOLVING_AT_END)
		f.send(200_000, tone(200_000, 100), 100)
		spectra = append(spectra, f.close())
	}
	if !proto.Equal(spectra[0], spectra[1]) {
		t.Errorf("got %v, want %v", spectra[1], spectra[0])
	}
}

// Each question about cos(ωt) has an answer by formula.
func TestQuestionsAboutATone(t *testing.T) {
	const samples, turn = 1008, 2 * math.Pi * frequency * step
	c := serve(t, Config{})
	id := c.fill("a", samples).GetModes()[0].GetId()

	eigenfunction, err := c.GetEigenfunction(c.ctx, &pb.GetEigenfunctionRequest{
		Session: "a", Mode: &pb.ModeChoice{By: &pb.ModeChoice_Near{Near: 2.9}}, Runs: []*pb.Run{{StartTime: 7, Values: tone(5, 20)}},
	})
	st.Must(t, err)
	run, filter := eigenfunction.GetRuns()[0], eigenfunction.GetFilter()[0]
	first := complex(run.GetRe()[0], run.GetIm()[0])
	near(t, "the eigenfunction's turn a step", cmplx.Phase(complex(run.GetRe()[1], run.GetIm()[1])/first), turn, 1e-9)
	near(t, "its start", run.GetStartTime(), 7, 0)
	byHand := complex(eigenfunction.GetConstant().GetRe(), eigenfunction.GetConstant().GetIm())
	for j, x := range tone(5, len(filter.GetRe())) {
		byHand += complex(filter.GetRe()[j]*x, filter.GetIm()[j]*x)
	}
	near(t, "the filter's distance from its first value", cmplx.Abs(byHand-first), 0, 1e-9)

	torus, err := c.GetTorusCoordinates(c.ctx, &pb.GetTorusCoordinatesRequest{Session: "a"})
	st.Must(t, err)
	angles := torus.GetRuns()[0].GetAngles()
	near(t, "the basic frequency", torus.GetBasicFrequencies()[0], frequency, 1e-9)
	near(t, "the angle's turn a step", math.Remainder(angles[1]-angles[0], 2*math.Pi), turn, 1e-9)

	average, err := c.GetHarmonicAverage(c.ctx, &pb.GetHarmonicAverageRequest{Session: "a", Frequency: frequency, Runs: []*pb.Run{{Values: tone(0, 100)}}})
	st.Must(t, err)
	near(t, "the harmonic average", average.GetRuns()[0].GetAverages()[0].GetRe(), 0.5, 1e-12)

	pod, err := c.GetPod(c.ctx, &pb.GetPodRequest{Session: "a", Count: 2, Basis: true})
	st.Must(t, err)
	near(t, "the energy of two POD modes", math.Hypot(pod.GetSingularValues()[0], pod.GetSingularValues()[1]), math.Sqrt(8.0/2), 1e-9)
	if pod.GetRows() != samples-8 || len(pod.GetCoordinates()) != 2 || len(pod.GetBasis()[0].GetFunctions()) != 2 {
		t.Errorf("the POD has %d rows and %d coordinates", pod.GetRows(), len(pod.GetCoordinates()))
	}

	forecast, err := c.GetForecast(c.ctx, &pb.GetForecastRequest{Session: "a", Steps: 50})
	st.Must(t, err)
	near(t, "the forecast's start", forecast.GetForecast().GetStartTime(), samples*step, 1e-9)
	near(t, "its last value", forecast.GetForecast().GetValues()[49], tone(samples+49, 1)[0], 1e-8)

	recent, err := c.GetRecentSamples(c.ctx, &pb.GetRecentSamplesRequest{Session: "a"})
	st.Must(t, err)
	if !slices.Equal(recent.GetRuns()[0].GetValues(), tone(samples-1000, 1000)) {
		t.Error("the recent samples are not the last 1,000 sent")
	}

	history, err := c.GetModeHistory(c.ctx, &pb.GetModeHistoryRequest{Session: "a"})
	st.Must(t, err)
	mode := history.GetModes()[0]
	if last := mode.GetPoints()[len(mode.GetPoints())-1]; mode.GetId() != id || last.GetSamples() != samples {
		t.Errorf("the history is %v", mode)
	}
}
