package server

import (
	"log/slog"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/bolt"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil"
)

type logBuffer struct{ testutil.Buffer }

func (b *logBuffer) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(b, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (c client) serving() bool {
	response, err := healthpb.NewHealthClient(c.conn).Check(c.ctx, new(healthpb.HealthCheckRequest))
	st.Must(c.t, err)
	return response.GetStatus() == healthpb.HealthCheckResponse_SERVING
}

func TestStoppingCommitsWithCallsOpen(t *testing.T) {
	config := Config{DataDir: t.TempDir(), HTTP: loopback, CommitInterval: time.Hour}
	s := start(t, config)
	c := dial(t, s.GRPCAddr())
	want := c.fill("unbroken", 500)
	c.create("a", small())
	f := c.open("a", pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, 300), 100)
	f.until(300, 0)
	watch, err := c.watch("a")
	st.Must(t, err)
	st.Must(t, errOf(c.Stream(c.ctx))) // never opened
	mute, err := net.Dial("tcp", s.GRPCAddr())
	st.Must(t, err)
	defer mute.Close()

	st.Must(t, s.Stop())
	refused(t, errOf(drain(f)), codes.Unavailable, "")
	refused(t, errOf(drain(watch)), codes.Unavailable, "")

	f = serve(t, config).open("a", pb.Solving_SOLVING_AT_END)
	if f.opened.GetDurableOffset() != 300 {
		t.Fatalf("the session came back as %v", f.opened)
	}
	f.send(300, tone(300, 200), 100)
	if got := f.close(); !proto.Equal(anonymous(got), anonymous(want)) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAFullDiskShowsInHealthAndEndsAStreamClearly(t *testing.T) {
	s := start(t, Config{DataDir: t.TempDir(), HTTP: loopback, MaxDisk: 1 << 20, CommitInterval: 10 * time.Millisecond})
	c := dial(t, s.GRPCAddr())
	settings := small()
	settings.History = 1 << 18
	c.create("a", settings)
	if !c.serving() {
		t.Error("a new server is not healthy")
	}
	noise := make([]float64, settings.GetHistory())
	for i, r := 0, rand.New(rand.NewPCG(1, 1)); i < len(noise); i++ {
		noise[i] = r.Float64()
	}
	f := c.open("a", pb.Solving_SOLVING_AT_END)
	f.send(0, noise, len(noise))
	st.Must(t, f.CloseSend())
	refused(t, errOf(drain(f)), codes.ResourceExhausted, "full")
	if session := c.session("a"); session.GetReceivedOffset() != 1<<18 || session.GetDurableOffset() >= 1<<18 {
		t.Errorf("the session is %v", session)
	}
	testutil.Eventually(t, "health fails", func() bool {
		code, body := get(t, s, "/healthz", "", nil)
		return code == 503 && strings.Contains(body, "full") && !c.serving()
	})
	st.Must(t, errOf(c.DeleteSession(c.ctx, &pb.DeleteSessionRequest{Session: "a"})))
	c.fill("b", 10)
	testutil.Eventually(t, "health returns", c.serving)
}

func TestADamagedSessionIsReportedAndTheOthersServed(t *testing.T) {
	config := Config{DataDir: t.TempDir(), HTTP: loopback}
	disk, err := bolt.Open(config.DataDir, bolt.Options{})
	st.Must(t, err)
	st.Put(t, disk, "damaged", store.Session{Summary: []byte("?"), Checkpoint: []byte("not a checkpoint")})
	st.Must(t, disk.Close())
	s := start(t, config)
	c := dial(t, s.GRPCAddr())
	c.fill("sound", 100)
	refused(t, errOf(c.tryOpen(&pb.Open{Session: "damaged"})), codes.DataLoss, "set aside")
	listing, err := c.ListSessions(c.ctx, new(pb.ListSessionsRequest))
	if sessions := listing.GetSessions(); err != nil || sessions[0].GetDamage() == "" || sessions[1].GetDamage() != "" {
		t.Errorf("the listing is %v, %v", listing, err)
	}
	if code, body := get(t, s, "/healthz", "", nil); code != 200 || !strings.Contains(body, "set aside: 1") {
		t.Errorf("health is %d %s", code, body)
	}
}

func TestMetricsAndReflection(t *testing.T) {
	s := start(t, Config{HTTP: loopback})
	c := dial(t, s.GRPCAddr())
	c.fill("a", 123)
	_, body := get(t, s, "/metrics", "", nil)
	for _, want := range []string{
		"koopstream_samples_total 123", `koopstream_mode_frequency{rank="1",session="a"} `, `grpc_method="Stream"`, "koopstream_memory_reserved_bytes",
	} {
		if !strings.Contains(body, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	call, err := reflectionpb.NewServerReflectionClient(c.conn).ServerReflectionInfo(c.ctx)
	st.Must(t, err)
	st.Must(t, call.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: new(reflectionpb.ServerReflectionRequest_ListServices)}))
	if response, err := call.Recv(); !strings.Contains(response.String(), "koopstream.v1.KoopstreamService") {
		t.Errorf("reflection gives %v, %v", response, err)
	}
	st.Must(t, call.CloseSend())
}

func TestAFailedStartSaysWhyAndHoldsNothing(t *testing.T) {
	dir := t.TempDir()
	taken := start(t, Config{}).GRPCAddr()
	if _, err := Start(Config{Listen: loopback, HTTP: taken, DataDir: dir}); err == nil || !strings.Contains(err.Error(), "--http") {
		t.Errorf("on a port that is taken: %v", err)
	}
	start(t, Config{DataDir: dir})
	_, err := Start(Config{Listen: loopback, DataDir: dir})
	st.Is(t, err, store.ErrLocked)
}
