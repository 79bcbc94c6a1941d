package crash

import (
	"net/http"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/test/daemon"
)

// limitFiles has the system refuse the server's writes past a size of file, as
// a full disk would.
func limitFiles(t *testing.T, server *daemon.Server, size uint64) {
	var limit unix.Rlimit
	must(t, unix.Prlimit(server.Process.Pid, unix.RLIMIT_FSIZE, nil, &limit))
	limit.Cur = min(size, limit.Max)
	must(t, unix.Prlimit(server.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil))
}

func TestFullDiskLosesNothing(t *testing.T) {
	dir, output, front := t.TempDir(), newLog(t), newBalancer(t)
	server := serve(t, output, "--data-dir", dir)
	front.add(server)
	feeds := startFeeds(t, front.address, 50_000)
	health := func(want int, words string) {
		t.Helper()
		testutil.Eventually(t, "health says "+words, func() bool {
			code, body, _ := server.Get("/healthz", patience)
			return code == want && strings.Contains(body, words)
		})
	}
	fill := func() {
		feeds.flowing(t)
		limitFiles(t, server, 8192) // all but the two meta pages
		health(http.StatusServiceUnavailable, "full")
		for _, feed := range feeds.all {
			before, err := feed.client.Session(t.Context(), feed.name)
			must(t, err)
			testutil.Eventually(t, "more samples are received", func() bool { return feed.writer.Progress().Received > before.GetReceivedOffset()+5000 })
			if durable := feed.writer.Progress().Durable; durable > before.GetDurableOffset() {
				t.Errorf("%s: the durable offset went from %d to %d on a full disk", feed.name, before.GetDurableOffset(), durable)
			}
		}
	}

	fill()
	limitFiles(t, server, unix.RLIM_INFINITY)
	health(http.StatusOK, "ok")

	// Dying while the disk is full loses nothing either.
	fill()
	server.Kill()
	server = serve(t, output, "--data-dir", dir)
	front.add(server)
	feeds.flowing(t)
	feeds.finish(t)
}
