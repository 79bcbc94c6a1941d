package crash

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/internal/store/bolt"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

const pageSize = 4096

// spoil stops the server, zeroes size bytes around each place where its file has
// the marker, from a multiple of size on, and lets it go on.
func spoil(t *testing.T, server *daemon.Server, dir, marker string, size int) {
	must(t, server.Process.Signal(syscall.SIGSTOP))
	path := filepath.Join(dir, bolt.FileName)
	content, err := os.ReadFile(path)
	must(t, err)
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	if !bytes.Contains(content, []byte(marker)) {
		t.Fatalf("the file has no %q", marker)
	}
	for at := range content {
		if bytes.HasPrefix(content[at:], []byte(marker)) {
			_, err := file.WriteAt(make([]byte, size), int64(at/size*size))
			must(t, err)
		}
	}
	must(t, errors.Join(file.Close(), server.Process.Signal(syscall.SIGCONT)))
}

// The starts of two kinds of frame.
const partFrame, headFrame = "KSFR\x01\x00\x01\x00", "KSFR\x01\x00\x02\x00"

func TestDeletingASessionWithAZeroedPageHarmsNoOther(t *testing.T) {
	dir := t.TempDir()
	server := serve(t, newLog(t), "--data-dir", dir)
	client := dial(t, server.GRPC)
	settings := &sdk.Settings{Channels: []string{"x"}, Step: new(step), Method: sdk.MethodExact, Delays: []uint32{8}, History: 100_000}
	_, err := client.CreateSession(t.Context(), "victim", settings)
	must(t, err)
	writer, err := client.NewWriter(t.Context(), "victim", sdk.WriterOptions{Solving: sdk.SolvingAtEnd})
	must(t, err)
	must(t, writer.WriteBatch(t.Context(), kinds[0].batch(0, 100_000)))
	_, err = writer.Close(t.Context())
	must(t, err)
	// An empty session is small enough to lie within the page of its name.
	_, err = client.CreateSession(t.Context(), "bystander", kinds[0].settings)
	must(t, err)
	spoil(t, server, dir, "data"+partFrame+string(lastSeries(t, dir, "victim")), pageSize)

	must(t, client.DeleteSession(t.Context(), "victim"))
	_, metrics, err := server.Get("/metrics", patience)
	if err != nil || !strings.Contains(metrics, "koopstream_store_lossy_repairs 1") {
		t.Errorf("the metrics show no repair that lost a session: %v", err)
	}
	server.Kill()
	client = dial(t, serve(t, newLog(t), "--data-dir", dir).GRPC)
	_, err = client.Session(t.Context(), "bystander")
	must(t, err)
	if _, err := client.Session(t.Context(), "victim"); status.Code(err) != codes.NotFound {
		t.Errorf("the deleted session gives %v", err)
	}
}

// lastSeries returns the number that the parts of a session's newest payload share.
func lastSeries(t *testing.T, dir, name string) (series []byte) {
	content, err := os.ReadFile(filepath.Join(dir, bolt.FileName))
	must(t, err)
	var newest []byte
	for _, head := range bytes.Split(content, []byte(headFrame))[1:] {
		transaction := slices.Clone(head[16:24])
		slices.Reverse(transaction) // so that it compares as the number does
		if bytes.HasPrefix(head[44:], []byte(name)) && bytes.Compare(transaction, newest) > 0 {
			series, newest = head[:8], transaction
		}
	}
	return series
}

func TestLiveSessionsOutlastDamageToTheirHeads(t *testing.T) {
	dir, output, front := t.TempDir(), newLog(t), newBalancer(t)
	server := serve(t, output, "--data-dir", dir)
	front.add(server)
	feeds := startFeeds(t, front.address, 20_000)
	// A commit that is under way replaces the heads that were spoilt.
	for !strings.Contains(output.String(), "damaged") {
		feeds.flowing(t)
		spoil(t, server, dir, headFrame, 1)
		t.Logf("samples were durable again after %v", feeds.flowing(t).Round(time.Millisecond))
	}
	feeds.flowing(t)
	server.Kill()
	front.add(serve(t, output, "--data-dir", dir))
	feeds.flowing(t)
	feeds.finish(t)
	if kept, _ := filepath.Glob(filepath.Join(dir, bolt.DamagedDir, "*.frames")); len(kept) == 0 {
		t.Error("the damaged bytes were not kept")
	}
}

// hangSyncs has each fdatasync of the server wait, until resume is called.
func hangSyncs(t *testing.T, server *daemon.Server) (resume func()) {
	var said testutil.Buffer
	command := exec.Command("strace", "-f", "-p", fmt.Sprint(server.Process.Pid), "-e", "trace=fdatasync", "-e", "inject=fdatasync:delay_enter=600s")
	command.Stderr = &said
	tracer, err := daemon.Run(command)
	if errors.Is(err, exec.ErrNotFound) {
		t.Skip("needs strace")
	}
	must(t, err)
	t.Cleanup(tracer.Kill)
	testutil.Eventually(t, "a sync hangs", func() bool {
		if strings.Contains(said.String(), "not permitted") {
			t.Skip("this system lets no process trace another")
		}
		return strings.Contains(said.String(), "fdatasync(")
	})
	return tracer.Kill
}

func TestASyncThatHangsFailsHealthAndNotSIGTERM(t *testing.T) {
	t.Parallel()
	dir, output, front := t.TempDir(), newLog(t), newBalancer(t)
	server := serve(t, output, "--data-dir", dir)
	front.add(server)
	feeds := startFeeds(t, front.address, 2000)
	feeds.flowing(t)
	resume := hangSyncs(t, server)
	awaitReadiness(t, server, http.StatusServiceUnavailable, "a sync began to hang")
	resume()
	awaitReadiness(t, server, http.StatusOK, "the sync ended")
	feeds.flowing(t)

	resume = hangSyncs(t, server)
	start := time.Now()
	must(t, server.Process.Signal(syscall.SIGTERM))
	testutil.Eventually(t, "the server gives up", func() bool { return strings.Contains(output.String(), "koopstreamd: the last commit failed") })
	t.Logf("the server gave up %v after SIGTERM", time.Since(start).Round(time.Millisecond))
	resume() // a thread that is traced outlives its process
	<-server.Exited
	front.add(serve(t, output, "--data-dir", dir))
	feeds.flowing(t)
	feeds.finish(t)
}

func TestSettingsThatCanNeverBeStoredAreRefused(t *testing.T) {
	settings := &sdk.Settings{Channels: make([]string, 137), Step: new(step), Method: sdk.MethodExact, Delays: []uint32{32}, Stride: 16}
	for store, want := range map[string]codes.Code{"--data-dir=" + t.TempDir(): codes.ResourceExhausted, "--no-store": codes.OK} {
		_, err := dial(t, serve(t, newLog(t), store, "--max-memory", "64GiB").GRPC).CreateSession(t.Context(), "wide", settings)
		if status.Code(err) != want {
			t.Errorf("with %s: %v", store, err)
		}
	}
}

// A table is endless lines of CSV.
type table struct{}

func (table) Read(p []byte) (int, error) { return copy(p, strings.Repeat("1,2\n", 1024)), nil }

func TestATableGivenToImportIsNotHeld(t *testing.T) {
	server := serve(t, newLog(t), "--no-store", "--max-memory", "2GiB")
	_, err := dial(t, server.GRPC).ImportSession(t.Context(), "a", io.LimitReader(table{}, 300<<20))
	peak := peakMiB(t, server)
	t.Logf("the server took %d MiB", peak)
	if status.Code(err) != codes.DataLoss || peak > 100 {
		t.Errorf("the server took %d MiB, and said %v", peak, err)
	}
}
