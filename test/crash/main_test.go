//go:build unix

package crash

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
	"github.com/koopstream/koopstream/test/daemon/cluster"
)

var (
	faults = flag.Int("faults", 0, "how many faults each test makes (default: a few)")
	seed   = flag.Uint64("seed", 1, "the seed of the faults' moments")
	binary = flag.String("server", "", "the koopstreamd to test (default: build it)")
)

var serverBinary string

// patience bounds a wait for what must happen, on however loaded a machine.
const patience = testutil.Patience

func TestMain(m *testing.M) {
	cluster.Main()
	// The children would be built without the race detector in any case.
	if flag.Parse(); testing.Short() {
		return
	}
	if serverBinary = *binary; serverBinary != "" {
		m.Run()
		return
	}
	dir, err := os.MkdirTemp("", "koopstream-crash")
	if err == nil {
		defer os.RemoveAll(dir)
		serverBinary = filepath.Join(dir, "koopstreamd")
		err = daemon.Build("cmd/server", serverBinary)
	}
	if err != nil {
		panic(err)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// moments returns a function that sleeps for a seeded random part of a time.
func moments() func(longest time.Duration) {
	random := rand.New(rand.NewPCG(*seed, 0))
	return func(longest time.Duration) { time.Sleep(time.Duration(random.Int64N(int64(longest)))) }
}

// A log gathers what children print, and shows its end if the test fails.
type log struct{ testutil.Buffer }

func newLog(t *testing.T) *log {
	l := &log{}
	t.Cleanup(func() {
		if text := l.String(); t.Failed() {
			fmt.Fprintln(t.Output(), text[max(0, len(text)-8000):])
		}
	})
	return l
}

// launch starts a server that commits often, so that faults fall within commits.
func launch(t *testing.T, output *log, args ...string) *daemon.Server {
	t.Helper()
	s, err := daemon.Start(serverBinary, output, append([]string{"--commit-interval", "20ms"}, args...)...)
	must(t, err)
	t.Cleanup(s.Kill)
	return s
}

// serve launches a server and waits for it.
func serve(t *testing.T, output *log, args ...string) *daemon.Server {
	t.Helper()
	s := launch(t, output, args...)
	must(t, s.Ready())
	return s
}

func dial(t *testing.T, address string) *sdk.Client {
	t.Helper()
	client, err := sdk.Dial(address, sdk.Options{})
	must(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}
