package server

import (
	"crypto/tls"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	nats "github.com/nats-io/nats-server/v2/server"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/store/jetstream"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
)

func startNATS(t testing.TB) (address string) {
	server, err := nats.NewServer(&nats.Options{Host: "127.0.0.1", Port: nats.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true})
	st.Must(t, err)
	server.Start()
	t.Cleanup(func() { server.Shutdown(); server.WaitForShutdown() })
	if !server.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	return server.Addr().String()
}

// A proxy passes connections on to its target, and holds their bytes back, with
// the sockets open, while its gate is locked.
type proxy struct {
	address string
	target  atomic.Value
}

func newProxy(t *testing.T, gate *sync.RWMutex) *proxy {
	listener, err := net.Listen("tcp", loopback)
	st.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	p := &proxy{address: listener.Addr().String()}
	pass := func(to, from net.Conn) {
		defer to.Close()
		for buffer := make([]byte, 1<<16); ; {
			n, err := from.Read(buffer)
			gate.RLock()
			_, failure := to.Write(buffer[:n])
			gate.RUnlock()
			if err != nil || failure != nil {
				return
			}
		}
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if far, err := net.Dial("tcp", p.target.Load().(string)); err == nil {
				go pass(far, near)
				go pass(near, far)
			}
		}
	}()
	return p
}

func TestAnyReplicaServesAnyCall(t *testing.T) {
	authority := testcert.NewAuthority(t)
	own := authority.Issue(t)
	config := Config{
		HTTP:   loopback,
		NATS:   jetstream.Options{URL: startNATS(t)},
		Access: auth.Config{Tokens: tokens, CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: authority.CertFile},
	}
	secure := &tls.Config{RootCAs: authority.Pool(), Certificates: []tls.Certificate{authority.Issue(t).TLS}}
	first, second := start(t, config), start(t, config)
	owner := dial(t, first.GRPCAddr(), withTLS(secure)).as(writerToken)
	other := dial(t, second.GRPCAddr(), withTLS(secure)).as(writerToken)

	owner.create("a", small())
	f := other.open("a", pb.Solving_SOLVING_BACKGROUND)
	f.send(0, tone(0, 5000), 100)
	near(t, "the frequency", f.close().GetModes()[0].GetFrequency(), frequency, 1e-9)
	st.Must(t, errOf(other.CreateSession(other.ctx, &pb.CreateSessionRequest{Session: "a", Settings: small(), ExistOk: true})))
	want := map[string]codes.Code{"CreateSession": codes.AlreadyExists, "ImportSession": codes.DataLoss}
	for method, call := range everyCall(other, "a") {
		if method != "Stream" && method != "FinishSession" && method != "DeleteSession" {
			refused(t, call(), want[method], "")
		}
	}
	f = other.open("a", pb.Solving_SOLVING_AT_END)
	f.send(5001, tone(0, 1), 1)
	refused(t, errOf(drain(f)), codes.OutOfRange, "resend from offset 5000")
	if code, body := get(t, second, "/api/v1/sessions/a/spectrum", readerToken, secure); code != 200 {
		t.Errorf("over HTTP: %d %s", code, body)
	}
	if held := len(second.sessions.Reports()); held != 0 {
		t.Errorf("the replica that only forwards holds %d sessions", held)
	}
	st.Must(t, everyCall(other, "a")["FinishSession"]())
	if !owner.session("a").GetFinished() {
		t.Error("the owner has not finished the session")
	}
	st.Must(t, everyCall(other, "a")["DeleteSession"]())
	refused(t, everyCall(owner, "a")["GetSession"](), codes.NotFound, "")
}

func TestAStoppedOwnerHandsOverAllItReceived(t *testing.T) {
	config := Config{NATS: jetstream.Options{URL: startNATS(t)}, CommitInterval: time.Hour}
	owner, other := start(t, config), serve(t, config)
	dial(t, owner.GRPCAddr()).create("a", small())
	f := other.open("a", pb.Solving_SOLVING_AT_END)
	f.send(0, tone(0, 300), 100)
	f.until(300, 0)
	st.Must(t, owner.Stop())
	refused(t, errOf(drain(f)), codes.Unavailable, "")
	if got := other.session("a").GetDurableOffset(); got != 300 {
		t.Errorf("the successor has %d samples, want 300", got)
	}
}

func TestAPausedOwnerHangsNobodyAndOverwritesNothing(t *testing.T) {
	var gate sync.RWMutex
	address, toNATS, toOwner := startNATS(t), newProxy(t, &gate), newProxy(t, &gate)
	toNATS.target.Store(address)
	paused := start(t, Config{NATS: jetstream.Options{URL: toNATS.address, Address: toOwner.address}})
	toOwner.target.Store(paused.GRPCAddr())
	owner, other := dial(t, paused.GRPCAddr()), serve(t, Config{NATS: jetstream.Options{URL: address}})
	want := other.fill("unbroken", 500)
	owner.fill("a", 300)
	direct := owner.open("a", pb.Solving_SOLVING_AT_END)
	watch, err := other.watch("a")
	st.Must(t, err)

	gate.Lock()
	wake := sync.OnceFunc(gate.Unlock)
	defer wake()
	began := time.Now()
	direct.send(300, make([]float64, 50), 50) // the paused owner takes these, and can never commit them
	if got := other.session("a").GetReceivedOffset(); got != 300 {
		t.Fatalf("the successor has %d samples, want 300", got)
	}
	t.Logf("served again after %v", time.Since(began))
	refused(t, errOf(drain(watch)), codes.Unavailable, "reconnect")
	f := other.open("a", pb.Solving_SOLVING_AT_END)
	f.send(300, tone(300, 200), 100)
	f.close()

	wake()
	responses, err := drain(direct)
	refused(t, err, codes.Unavailable, "moved")
	for _, response := range responses {
		if response.GetAck().GetDurableOffset() > 300 {
			t.Errorf("the fenced owner called its samples durable: %v", response)
		}
	}
	got, err := owner.GetSpectrum(owner.ctx, &pb.GetSpectrumRequest{Session: "a"})
	if err != nil || !proto.Equal(anonymous(got.GetSpectrum()), anonymous(want)) || len(paused.sessions.Reports()) != 0 {
		t.Errorf("after waking: %v, %v", got, err)
	}
}

func TestAWrongAdvertisedAddressMakesNoLoop(t *testing.T) {
	url := startNATS(t)
	other := start(t, Config{NATS: jetstream.Options{URL: url}})
	serve(t, Config{NATS: jetstream.Options{URL: url, Address: other.GRPCAddr()}}).create("a", small())
	for _, method := range []string{"GetSession", "Stream"} {
		refused(t, everyCall(dial(t, other.GRPCAddr()), "a")[method](), codes.Unavailable, "owned by the replica")
	}
}
