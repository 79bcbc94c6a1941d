package server

import (
	"bytes"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/wire"
)

func names(count int) []string {
	list := make([]string, count)
	for i := range list {
		list[i] = fmt.Sprint("c", i)
	}
	return list
}

func TestABadBatchLeavesTheSessionAsItWas(t *testing.T) {
	c := serve(t, Config{DataDir: t.TempDir()})
	for name, step := range map[string]*float64{"stepped": new(step), "timed": nil} {
		settings := small()
		settings.Channels, settings.Step = names(2), step
		c.create(name, settings)
		f := c.open(name, pb.Solving_SOLVING_AT_END)
		batch := &pb.Batch{Values: []float64{1, 2, 3, 4}}
		if step == nil {
			batch.Times = []float64{0, 1}
		}
		st.Must(t, f.Send(batchMessage(batch)))
		f.close()
	}
	for name, bad := range map[string]struct {
		session string
		message *pb.StreamRequest
		code    codes.Code
		advice  string
	}{
		"ragged":           {"stepped", batchMessage(&pb.Batch{Offset: 2, Values: []float64{1, 2, 3}}), codes.InvalidArgument, "2 channels"},
		"hole":             {"stepped", batchMessage(&pb.Batch{Offset: 3, Values: []float64{1, 2}}), codes.OutOfRange, "resend from offset 2"},
		"largest offset":   {"stepped", batchMessage(&pb.Batch{Offset: math.MaxUint64, Values: []float64{1, 2, 3, 4}}), codes.OutOfRange, "offset 2"},
		"times and a step": {"stepped", batchMessage(&pb.Batch{Offset: 2, Values: []float64{1, 2}, Times: []float64{5}}), codes.InvalidArgument, "leave the times out"},
		"no times":         {"timed", batchMessage(&pb.Batch{Offset: 2, Values: []float64{1, 2}}), codes.InvalidArgument, "one time a sample"},
		"too many times":   {"timed", batchMessage(&pb.Batch{Offset: 2, Values: []float64{1, 2}, Times: []float64{2, 3}}), codes.InvalidArgument, "one time a sample"},
		"a late NaN time":  {"timed", batchMessage(&pb.Batch{Offset: 2, Values: make([]float64, 200_000), Times: append(make([]float64, 99_999), math.NaN())}), codes.InvalidArgument, "finite"},
		"a second open":    {"stepped", openMessage(&pb.Open{Session: "timed"}), codes.InvalidArgument, "another stream"},
		"an empty message": {"stepped", new(pb.StreamRequest), codes.InvalidArgument, "only batches"},
		"a huge message":   {"stepped", batchMessage(&pb.Batch{Offset: 2, Values: make([]float64, wire.MaxMessageBytes/8)}), codes.ResourceExhausted, "16777216"},
	} {
		t.Run(name, func(t *testing.T) {
			before, err := c.export(bad.session)
			st.Must(t, err)
			f := c.open(bad.session, pb.Solving_SOLVING_AT_END)
			_ = f.Send(bad.message) // a failure shows in Recv
			refused(t, errOf(drain(f)), bad.code, bad.advice)
			if after, err := c.export(bad.session); err != nil || !bytes.Equal(before, after) {
				t.Errorf("the session has changed (%v)", err)
			}
		})
	}
}

func TestBadSettingsCreateNothingAndAllocateLittle(t *testing.T) {
	c := serve(t, Config{MaxMemory: 64 << 20})
	for name, bad := range map[string]struct {
		edit   func(*pb.Settings)
		code   codes.Code
		advice string
	}{
		"no channels":        {func(s *pb.Settings) { s.Channels = nil }, codes.InvalidArgument, "at least one"},
		"a zero step":        {func(s *pb.Settings) { s.Step = new(0.0) }, codes.InvalidArgument, "above zero"},
		"a NaN step":         {func(s *pb.Settings) { s.Step = new(math.NaN()) }, codes.InvalidArgument, "step"},
		"an unknown method":  {func(s *pb.Settings) { s.Method = 99 }, codes.InvalidArgument, "use auto"},
		"ragged delays":      {func(s *pb.Settings) { s.Delays = []uint32{4, 4} }, codes.InvalidArgument, "one for each"},
		"two ways to forget": {func(s *pb.Settings) { s.Window, s.HalfLife = 1, 1 }, codes.InvalidArgument, "one of them"},
		"too long a name":    {func(s *pb.Settings) { s.Channels = []string{strings.Repeat("x", 257)} }, codes.InvalidArgument, "256 bytes"},
		"too many channels":  {func(s *pb.Settings) { s.Channels = names(4097) }, codes.ResourceExhausted, "4096"},
		"too many delays":    {func(s *pb.Settings) { s.Delays = []uint32{math.MaxUint32} }, codes.ResourceExhausted, "8192"},
		"too long a history": {func(s *pb.Settings) { s.History = math.MaxUint32 }, codes.ResourceExhausted, "retain fewer"},
		"too long a stride":  {func(s *pb.Settings) { s.Stride = 4097 }, codes.ResourceExhausted, "4096"},
		"too wide for any":   {func(s *pb.Settings) { s.Channels, s.Delays = names(2000), []uint32{100} }, codes.ResourceExhausted, "fewer delays"},
		"too large for this": {func(s *pb.Settings) { s.Delays = []uint32{2000} }, codes.ResourceExhausted, "--max-memory"},
		"too much naming": {func(s *pb.Settings) {
			s.Channels, s.Delays = slices.Repeat([]string{strings.Repeat("x", 256)}, 256), []uint32{1}
		}, codes.ResourceExhausted, "shorter names"},
	} {
		t.Run(name, func(t *testing.T) {
			settings := small()
			bad.edit(settings)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			refused(t, c.tryCreate("a", settings), bad.code, bad.advice)
			runtime.ReadMemStats(&after)
			if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 8<<20 {
				t.Errorf("the refusal allocated %d bytes", allocated)
			}
			refused(t, errOf(c.GetSession(c.ctx, &pb.GetSessionRequest{Session: "a"})), codes.NotFound, "no session")
		})
	}
}

func TestBadCalls(t *testing.T) {
	for _, dir := range []string{"", t.TempDir()} {
		c := serve(t, Config{DataDir: dir})
		c.fill("a", 200)
		c.create("empty", small())
		for _, name := range []string{"", strings.Repeat("n", 129), "two\nlines"} {
			refused(t, c.tryCreate(name, small()), codes.InvalidArgument, "name")
		}
		refused(t, c.tryCreate("b", nil), codes.InvalidArgument, "channels")
		refused(t, c.tryCreate("a", small()), codes.AlreadyExists, "another name")
		for method, call := range everyCall(c, "unknown") {
			if method != "CreateSession" && method != "ImportSession" {
				refused(t, call(), codes.NotFound, `"unknown"`)
			}
		}
		refused(t, errOf(c.tryOpen(&pb.Open{Session: "a", Solving: 9})), codes.InvalidArgument, "IN_STEP")
		refused(t, errOf(c.tryOpen(&pb.Open{Session: "a", WriterId: strings.Repeat("w", 129)})), codes.InvalidArgument, "128")
		call, err := c.Stream(c.ctx)
		st.Must(t, err)
		st.Must(t, call.Send(batchMessage(&pb.Batch{Values: []float64{1}})))
		refused(t, errOf(drain(call)), codes.InvalidArgument, "must be an Open")

		refused(t, errOf(c.ListSessions(c.ctx, &pb.ListSessionsRequest{PageToken: "?"})), codes.InvalidArgument, "page token")
		refused(t, c.importFile("b", nil), codes.InvalidArgument, "nothing to import")
		refused(t, c.importFile("b", []byte("time,x\n0,1\n1,2\n")), codes.DataLoss, "cannot be imported")
		refused(t, errOf(c.GetForecast(c.ctx, &pb.GetForecastRequest{Session: "empty"})), codes.FailedPrecondition, "samples")
		refused(t, errOf(c.GetForecast(c.ctx, &pb.GetForecastRequest{Session: "a", Steps: 1_000_001})), codes.ResourceExhausted, "limit")
		refused(t, errOf(c.GetEigenfunction(c.ctx, &pb.GetEigenfunctionRequest{Session: "a", Mode: &pb.ModeChoice{By: &pb.ModeChoice_Id{Id: 99}}})), codes.NotFound, "99")
		refused(t, errOf(c.GetHarmonicAverage(c.ctx, &pb.GetHarmonicAverageRequest{Session: "a", Frequency: math.NaN()})), codes.InvalidArgument, "frequency")
		many := slices.Repeat([]*pb.Run{{}}, 100_000)
		refused(t, errOf(c.GetEigenfunction(c.ctx, &pb.GetEigenfunctionRequest{Session: "a", Runs: many})), codes.ResourceExhausted, "65536 runs")
	}
}

// everyCall has one call for each method that names a session.
func everyCall(c client, name string) map[string]func() error {
	return map[string]func() error{
		"CreateSession": func() error { return c.tryCreate(name, small()) },
		"Stream":        func() error { return errOf(c.tryOpen(&pb.Open{Session: name})) },
		"WatchSpectrum": func() error { return errOf(c.watch(name)) },
		"ExportSession": func() error { return errOf(c.export(name)) },
		"ImportSession": func() error { return c.importFile(name, []byte("x")) },
		"GetSession":    func() error { return errOf(c.GetSession(c.ctx, &pb.GetSessionRequest{Session: name})) },
		"FinishSession": func() error { return errOf(c.FinishSession(c.ctx, &pb.FinishSessionRequest{Session: name})) },
		"DeleteSession": func() error { return errOf(c.DeleteSession(c.ctx, &pb.DeleteSessionRequest{Session: name})) },
		"GetSpectrum":   func() error { return errOf(c.GetSpectrum(c.ctx, &pb.GetSpectrumRequest{Session: name})) },
		"Append":        func() error { return errOf(c.Append(c.ctx, &pb.AppendRequest{Session: name})) },
		"GetPod":        func() error { return errOf(c.GetPod(c.ctx, &pb.GetPodRequest{Session: name})) },
		"GetForecast":   func() error { return errOf(c.GetForecast(c.ctx, &pb.GetForecastRequest{Session: name})) },
		"GetModeHistory": func() error {
			return errOf(c.GetModeHistory(c.ctx, &pb.GetModeHistoryRequest{Session: name}))
		},
		"GetEigenfunction": func() error {
			return errOf(c.GetEigenfunction(c.ctx, &pb.GetEigenfunctionRequest{Session: name}))
		},
		"GetTorusCoordinates": func() error {
			return errOf(c.GetTorusCoordinates(c.ctx, &pb.GetTorusCoordinatesRequest{Session: name}))
		},
		"GetHarmonicAverage": func() error {
			return errOf(c.GetHarmonicAverage(c.ctx, &pb.GetHarmonicAverageRequest{Session: name, Frequency: frequency}))
		},
		"GetRecentSamples": func() error {
			return errOf(c.GetRecentSamples(c.ctx, &pb.GetRecentSamplesRequest{Session: name}))
		},
	}
}
