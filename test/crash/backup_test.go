//go:build unix

package crash

import (
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/internal/cli"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
)

func runCommand(t *testing.T, args ...string) {
	t.Helper()
	if code := cli.Run(t.Context(), args, cli.Process{Stdout: t.Output(), Stderr: t.Output(), Getenv: func(string) string { return "" }}); code != 0 {
		t.Fatalf("koopstream %q exited with %d", args, code)
	}
}

// Sessions go from a folder to NATS and back, each time by a backup that is taken
// while they stream, and end as an unbroken run does.
func TestABackupTakenWhileStreamingResumesInTheOtherStore(t *testing.T) {
	output := newLog(t)
	server := serve(t, output, "--data-dir", t.TempDir())
	running := startFeeds(t, server.GRPC, 20_000)
	for _, next := range [][]string{{"--nats", startCluster(t).URL}, {"--data-dir", t.TempDir()}} {
		folder := t.TempDir()
		running.flowing(t)
		runCommand(t, "backup", folder, "--server", server.GRPC)
		running.flowing(t)
		running.stop()
		server = serve(t, output, next...)
		runCommand(t, "restore", folder, "--server", server.GRPC)

		written := map[string]uint64{}
		for _, feed := range running.all {
			written[feed.name] = feed.writer.Progress().Written
			session, err := dial(t, server.GRPC).Session(t.Context(), feed.name)
			must(t, err)
			if got := session.GetDurableOffset(); got == 0 || got >= written[feed.name] {
				t.Fatalf("%s was restored with %d samples, of the %d written", feed.name, got, written[feed.name])
			}
		}
		// These write each feed from its start, and the SDK holds that against the digest.
		running = startFeedsWith(t, server.GRPC, 100_000, sdk.WriterOptions{Resume: true})
		for _, feed := range running.all {
			testutil.Eventually(t, feed.name+" is past the backup", func() bool { return feed.writer.Progress().Durable > written[feed.name] })
		}
	}
	running.finish(t)
}

func TestRetentionDeletesAnIdleSession(t *testing.T) {
	server := serve(t, newLog(t), "--data-dir", t.TempDir(), "--retention", "200ms")
	client := dial(t, server.GRPC)
	_, err := client.CreateSession(t.Context(), "old", kinds[0].settings)
	must(t, err)
	testutil.Eventually(t, "the session is deleted", func() bool {
		_, err := client.Session(t.Context(), "old")
		return status.Code(err) == codes.NotFound
	})
}
