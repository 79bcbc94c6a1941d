//go:build unix

package crash

import (
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/test/daemon"
)

// turnsWithin is the target for /healthz after a stoppage.
const turnsWithin = 15 * time.Second

// awaitReadiness waits for /healthz to give the status, while /livez gives 200.
func awaitReadiness(t *testing.T, server *daemon.Server, want int, after string) {
	t.Helper()
	start := time.Now()
	testutil.Eventually(t, "health follows "+after, func() bool {
		time.Sleep(100 * time.Millisecond)
		code, _, _ := server.Get("/healthz", patience)
		return code == want
	})
	took := time.Since(start).Round(100 * time.Millisecond)
	t.Logf("%d came %v after %s", want, took, after)
	// A time means little on a machine that is running other tests.
	if want != http.StatusOK && took > turnsWithin && *faults > 0 {
		t.Errorf("the target is %v", turnsWithin)
	}
	if code, _, err := server.Get("/livez", patience); code != http.StatusOK {
		t.Errorf("after %s, liveness is %d (%v)", after, code, err)
	}
}

func (c watchedCluster) restart(t *testing.T) {
	for node := range c.Nodes {
		c.Nodes[node].Kill()
		must(t, c.StartNode(node))
	}
}

func TestReadinessWithoutAQuorum(t *testing.T) {
	t.Parallel()
	nats, output := startCluster(t), newLog(t)
	// The server that is left is the leader, which is the last to know.
	first := serve(t, output, "--nats", nats.URL)
	leader := nats.leader(t)
	first.Kill()
	server := serve(t, output, "--nats", strings.Split(nats.URL, ",")[leader])
	others := []int{(leader + 1) % 3, (leader + 2) % 3}
	for _, node := range others {
		nats.Nodes[node].Kill()
	}
	awaitReadiness(t, server, http.StatusServiceUnavailable, "the loss of the quorum")
	logged(t, output, "not ready")
	for _, node := range others {
		must(t, nats.StartNode(node))
	}
	awaitReadiness(t, server, http.StatusOK, "its return")
	logged(t, output, `"ready:`)
}

func TestReadinessWhileNATSIsLateOrEmpty(t *testing.T) {
	t.Parallel()
	nats, output := startCluster(t), newLog(t)
	nats.Kill()
	server := serve(t, output, "--nats", nats.URL, "--commit-interval", "500ms")
	awaitReadiness(t, server, http.StatusServiceUnavailable, "a start without NATS")
	nats.restart(t)
	awaitReadiness(t, server, http.StatusOK, "the start of NATS")

	feeds := startFeeds(t, server.GRPC, 1000)
	feeds.flowing(t)
	nats.Kill()
	for node := range nats.Nodes {
		must(t, os.RemoveAll(nats.Folder(node)))
	}
	nats.restart(t)
	awaitReadiness(t, server, http.StatusServiceUnavailable, "NATS came back empty")
	logged(t, output, "NATS has a new stream")
	feeds.flowing(t)
	awaitReadiness(t, server, http.StatusOK, "the stream was made anew")
	feeds.finish(t)
}

// logged waits for a line of the log that has all the words.
func logged(t *testing.T, output *log, words ...string) {
	t.Helper()
	testutil.Eventually(t, "the log has "+strings.Join(words, " "), func() bool {
		for line := range strings.Lines(output.String()) {
			has := true
			for _, word := range words {
				has = has && strings.Contains(line, word)
			}
			if has {
				return true
			}
		}
		time.Sleep(50 * time.Millisecond)
		return false
	})
}
