//go:build unix

package crash

import (
	"cmp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
)

func TestKilledServerLosesNothing(t *testing.T) {
	dir, output, front, moment := t.TempDir(), newLog(t), newBalancer(t), moments()
	server := serve(t, output, "--data-dir", dir)
	front.add(server)
	// At this rate a log is replaced by a checkpoint every second or two.
	feeds := startFeeds(t, front.address, 100_000)
	kills := cmp.Or(*faults, 8)
	for kill := range kills {
		// Most kills fall in the stream, and some while the writers resume.
		if kill%4 != 3 {
			feeds.flowing(t)
		}
		moment(200 * time.Millisecond)
		server.Kill()
		if kill%4 == 1 {
			starting := launch(t, output, "--data-dir", dir)
			moment(40 * time.Millisecond)
			starting.Kill()
		}
		server = serve(t, output, "--data-dir", dir)
		front.add(server)
	}
	t.Logf("%d kills in the stream, and %d more during start-up", kills, (kills+2)/4)
	feeds.finish(t)
	if strings.Contains(output.String(), "damaged") {
		t.Error("a kill damaged the store")
	}
}

func TestSIGTERMCommitsWithStreamsOpen(t *testing.T) {
	dir, output, front := t.TempDir(), newLog(t), newBalancer(t)
	server := serve(t, output, "--data-dir", dir, "--commit-interval", "1h")
	front.add(server)
	feeds := startFeeds(t, front.address, 20_000)
	watching := make(chan struct{}, 1)
	go func() {
		for _, err := range feeds.all[0].client.Watch(t.Context(), kinds[0].name, sdk.Retry{}) {
			if err != nil && t.Context().Err() == nil {
				t.Errorf("watching: %v", err)
			}
			select {
			case watching <- struct{}{}:
			default:
			}
		}
	}()
	<-watching
	received := make([]uint64, len(feeds.all))
	for i, feed := range feeds.all {
		testutil.Eventually(t, "samples await a commit", func() bool {
			progress := feed.writer.Progress()
			received[i] = progress.Received
			return progress.Received > progress.Durable
		})
	}

	start := time.Now()
	must(t, server.Process.Signal(syscall.SIGTERM))
	select {
	case <-server.Exited:
		t.Logf("the server exited in %v", time.Since(start).Round(time.Millisecond))
	case <-time.After(10 * time.Second):
		t.Fatal("the server is still running 10 s after SIGTERM")
	}
	if !server.ProcessState.Success() {
		t.Errorf("the server ended with %v", server.ProcessState)
	}

	// The writers cannot reach the new server yet, so nothing has been resent.
	server = serve(t, output, "--data-dir", dir)
	direct := dial(t, server.GRPC)
	for i, feed := range feeds.all {
		session, err := direct.Session(t.Context(), feed.name)
		must(t, err)
		if session.GetDurableOffset() < received[i] {
			t.Errorf("%s has %d of the %d samples received before SIGTERM", feed.name, session.GetDurableOffset(), received[i])
		}
	}
	front.add(server)
	feeds.flowing(t)
	feeds.finish(t)
}
