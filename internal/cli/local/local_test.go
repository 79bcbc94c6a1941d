package local

import (
	"context"
	"math"
	"os/exec"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// analyze starts a server, streams batches of a tone of 1/64 cycle a step to it,
// and returns the last spectrum.
func analyze(t testing.TB, batches int) *pb.Spectrum {
	s := Start(AnyQuestion)
	defer s.Stop()
	client := pb.NewKoopstreamServiceClient(s.Conn())
	_, err := client.CreateSession(t.Context(), &pb.CreateSessionRequest{
		Session: "a", Settings: &pb.Settings{Channels: []string{"x"}, Step: new(1.0), Method: pb.Method_METHOD_EXACT, Rank: 2},
	})
	st.Must(t, err)
	call, err := client.Stream(t.Context())
	st.Must(t, err)
	st.Must(t, call.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Open{Open: &pb.Open{Session: "a", Solving: pb.Solving_SOLVING_AT_END}}}))
	batch := &pb.Batch{Values: make([]float64, 4096)}
	for i := range batch.Values {
		batch.Values[i] = math.Cos(2 * math.Pi * float64(i) / 64)
	}
	for range batches {
		st.Must(t, call.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Batch{Batch: batch}}))
		batch.Offset += 4096
	}
	st.Must(t, call.CloseSend())
	for {
		response, err := call.Recv()
		st.Must(t, err)
		if spectrum := response.GetSpectrum(); spectrum != nil {
			return spectrum
		}
	}
}

func TestAToneThroughTheLocalServer(t *testing.T) {
	spectrum := analyze(t, 100)
	if got := spectrum.GetModes()[0].GetFrequency(); spectrum.GetSamples() != 409_600 || math.Abs(got-1.0/64) > 1e-12 {
		t.Errorf("%d samples give %g", spectrum.GetSamples(), got)
	}
}

func TestCallsEndAsOnASocket(t *testing.T) {
	s := Start(AnyQuestion)
	client := pb.NewKoopstreamServiceClient(s.Conn())
	ends := func(what string, err error, want codes.Code) {
		t.Helper()
		if status.Code(err) != want {
			t.Errorf("%s ended with %v, want %v", what, err, want)
		}
	}
	_, err := client.GetSession(t.Context(), &pb.GetSessionRequest{Session: "a"})
	ends("a call for no session", err, codes.NotFound)
	_, err = client.CreateSession(t.Context(), &pb.CreateSessionRequest{Session: "a", Settings: &pb.Settings{Channels: []string{"x"}, Step: new(1.0)}})
	st.Must(t, err)

	// end opens a stream, acts, and returns how the stream ends.
	end := func(ctx context.Context, act func(pb.KoopstreamService_StreamClient)) error {
		call, err := client.Stream(ctx)
		st.Must(t, err)
		st.Must(t, call.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Open{Open: &pb.Open{Session: "a"}}}))
		_, err = call.Recv()
		st.Must(t, err)
		for act(call); err == nil; {
			_, err = call.Recv()
		}
		return err
	}
	ends("a stream with a hole", end(t.Context(), func(call pb.KoopstreamService_StreamClient) {
		for call.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Batch{Batch: &pb.Batch{Offset: 9, Values: []float64{1}}}}) == nil {
		}
	}), codes.OutOfRange)
	ctx, cancel := context.WithCancel(t.Context())
	ends("a cancelled stream", end(ctx, func(pb.KoopstreamService_StreamClient) { cancel() }), codes.Canceled)
	ends("a stream to a stopped server", end(t.Context(), func(pb.KoopstreamService_StreamClient) { s.Stop() }), codes.Unavailable)
}

// The client starts faster for not linking the stores and the metrics.
func TestItLinksNoStore(t *testing.T) {
	linked, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil {
		t.Skipf("the Go tool cannot list the imports: %v", err)
	}
	for _, heavy := range []string{"nats-io", "bbolt", "prometheus"} {
		if strings.Contains(string(linked), heavy) {
			t.Errorf("package local links %s", heavy)
		}
	}
}

// BenchmarkAnalyze times all from Start to Stop, with one solve at 128 delays.
func BenchmarkAnalyze(b *testing.B) {
	for name, batches := range map[string]int{"4096": 1, "1e6": 245} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				analyze(b, batches)
			}
		})
	}
}
