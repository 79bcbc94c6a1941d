package sdk_test

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"net"
	"sync"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/sdk"
)

// must returns value, and panics on an error that no test expects.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// front is one address for whichever server is current, as a load balancer is.
// It can cut every connection.
type front struct {
	address string

	mu      sync.Mutex
	backend *server.Server
	conns   []net.Conn
}

func startFront(t testing.TB, config server.Config) *front {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	f := &front{address: listener.Addr().String()}
	f.start(t, config)
	t.Cleanup(func() {
		listener.Close()
		f.cut()
	})
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			f.relay(near)
		}
	}()
	return f
}

func (f *front) relay(near net.Conn) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.backend == nil {
		near.Close()
		return
	}
	far, err := net.Dial("tcp", f.backend.GRPCAddr())
	if err != nil {
		near.Close()
		return
	}
	f.conns = append(f.conns, near, far)
	for _, pair := range [][2]net.Conn{{near, far}, {far, near}} {
		go func() {
			_, _ = io.Copy(pair[0], pair[1])
			pair[0].Close()
		}()
	}
}

func startServer(t testing.TB, config server.Config) *server.Server {
	config.Listen = "127.0.0.1:0"
	s := must(server.Start(config))
	t.Cleanup(func() { _ = s.Stop() })
	return s
}

func (f *front) start(t testing.TB, config server.Config) { f.point(startServer(t, config)) }

func (f *front) point(backend *server.Server) (previous *server.Server) {
	f.mu.Lock()
	defer f.mu.Unlock()
	previous, f.backend = f.backend, backend
	return previous
}

func (f *front) stop(t testing.TB) { check(t, f.point(nil).Stop()) }

func (f *front) cut() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, conn := range f.conns {
		conn.Close()
	}
	f.conns = nil
}

func dial(t testing.TB, address string, opts sdk.Options) *sdk.Client {
	client := must(sdk.Dial(address, opts))
	t.Cleanup(func() { client.Close() })
	return client
}

// small is a session that is quick to solve, at 100 samples a second.
func small() *sdk.Settings {
	return &sdk.Settings{Channels: []string{"x"}, Step: new(0.01), Method: pb.Method_METHOD_EXACT, Delays: []uint32{8}, Rank: 2}
}

func create(t testing.TB, client *sdk.Client, name string) {
	must(client.CreateSession(t.Context(), name, small()))
}

func open(t testing.TB, client *sdk.Client, name string, opts sdk.WriterOptions) *sdk.Writer {
	t.Helper()
	w, err := client.NewWriter(t.Context(), name, opts)
	check(t, err)
	t.Cleanup(w.Abort)
	return w
}

// tone is n samples of a tone near 3 Hz, no two stretches of which are alike.
func tone(n int) []float64 {
	x := make([]float64, n)
	for k := range x {
		x[k] = math.Cos(2 * math.Pi * toneHz * 0.01 * float64(k))
	}
	return x
}

const toneHz = math.Pi

// crc is a field of InputDigest, as the API defines it.
func crc[T float64 | uint64](x []T) uint32 {
	return crc32.ChecksumIEEE(must(binary.Append(nil, binary.LittleEndian, x)))
}

// holds checks that the session has exactly these values, all durable.
func holds(t *testing.T, client *sdk.Client, name string, values []float64) {
	t.Helper()
	session := must(client.Session(t.Context(), name))
	n := uint64(len(values))
	if session.GetReceivedOffset() != n || session.GetDurableOffset() != n || !proto.Equal(session.GetDigest(), &pb.InputDigest{Values: crc(values)}) {
		t.Errorf("the session is %v; want %d samples with digest %d", session, n, crc(values))
	}
}
