//go:build unix

package ingest

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
	"github.com/koopstream/koopstream/wire"
)

var (
	programs = flag.Bool("programs", false, "run the tests, which need mosquitto, curl, g++, protoc and gRPC for C++")
	mostRows = flag.Int("rows", 19, "the most samples in an MQTT message")
)

var serverBinary, clientBinary string

func TestMain(m *testing.M) {
	flag.Parse()
	if !*programs {
		return
	}
	dir, err := os.MkdirTemp("", "koopstream-ingest")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	serverBinary, clientBinary = filepath.Join(dir, "koopstreamd"), filepath.Join(dir, "koopstream")
	for command, file := range map[string]string{"cmd/server": serverBinary, "cmd/client": clientBinary} {
		if err := daemon.Build(command, file); err != nil {
			panic(err)
		}
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A rig is a server that can be killed and started again at the same addresses.
type rig struct {
	*testing.T
	log        testutil.Buffer // of all children
	dir        string
	grpc, http string
	server     *daemon.Server
	client     *sdk.Client
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{T: t, dir: t.TempDir(), grpc: freeAddress(t), http: freeAddress(t)}
	t.Cleanup(func() {
		if text := r.log.String(); t.Failed() {
			t.Log(text[max(0, len(text)-6000):])
		}
	})
	r.restart()
	var err error
	r.client, err = sdk.Dial(r.grpc, sdk.Options{})
	must(t, err)
	t.Cleanup(func() { _ = r.client.Close() })
	return r
}

// freeAddress has a port below those that the system hands out, so that no connection
// takes it while its server is down.
func freeAddress(t *testing.T) string {
	for range 100 {
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", 10_000+rand.N(10_000))); err == nil {
			must(t, listener.Close())
			return listener.Addr().String()
		}
	}
	t.Fatal("found no free port")
	return ""
}

// restart kills the server, as kill -9 does, and starts another.
func (r *rig) restart() {
	if r.server != nil {
		r.server.Kill()
	}
	var err error
	r.server, err = daemon.Start(serverBinary, &r.log, "--listen", r.grpc, "--http", r.http, "--data-dir", filepath.Join(r.dir, "data"))
	must(r.T, err)
	r.Cleanup(r.server.Kill)
	must(r.T, r.server.Ready())
}

func (r *rig) run(name string, args ...string) *daemon.Child {
	command := exec.Command(name, args...)
	command.Dir, command.Stderr = r.dir, &r.log
	command.Env = []string{"no_proxy=127.0.0.1"}
	child, err := daemon.Run(command)
	must(r.T, err)
	r.Cleanup(child.Kill)
	return child
}

// reaches waits until a session has received so many samples.
func (r *rig) reaches(name string, count int) {
	r.Helper()
	testutil.Eventually(r.T, fmt.Sprint(name, " has ", count, " samples"), func() bool {
		session, _ := r.client.Session(r.Context(), name) // it may not exist yet
		return session.GetReceivedOffset() >= uint64(count)
	})
}

const total = 100_000

// stamp and value are sample i as it is written.
func stamp(i int) string { return fmt.Sprintf("%.3f", 1.7e9+float64(i)/1000) }

func value(i int) string {
	return fmt.Sprintf("%.5f", math.Cos(2*math.Pi*0.0073*float64(i))+0.01*math.Sin(float64(i)*float64(i)))
}

// holdsAll checks that a session has each sample once, in order and in one run.
func (r *rig) holdsAll(name string, timed bool) {
	r.Helper()
	var values, times uint32
	for i := range total {
		v, _ := strconv.ParseFloat(value(i), 64)
		values = wire.Checksum(values, []float64{v})
		if t, _ := strconv.ParseFloat(stamp(i), 64); timed {
			times = wire.Checksum(times, []float64{t})
		}
	}
	session, err := r.client.Session(r.Context(), name)
	must(r.T, err)
	if d := session.GetDigest(); session.GetDurableOffset() != total || d.GetValues() != values || d.GetTimes() != times || d.GetRuns() != 0 {
		r.Errorf("%s has %d durable samples with the digest %v; want %d with values %d and times %d", name, session.GetDurableOffset(), d, total, values, times)
	}
}
