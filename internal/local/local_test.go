package local

import (
	"math"
	"os/exec"
	"strings"
	"testing"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// analyze starts a server, streams batches of a tone of 1/64 cycle a step to it,
// and returns the last spectrum.
func analyze(t testing.TB, batches int) *pb.Spectrum {
	s, err := Start()
	st.Must(t, err)
	defer s.Stop()
	client := pb.NewKoopstreamServiceClient(s.Conn())
	_, err = client.CreateSession(t.Context(), &pb.CreateSessionRequest{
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
