//go:build unix

package crash

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

const (
	writeToken = "writer-0123456789"
	readToken  = "reader-0123456789"
)

func writeFile(t *testing.T, text string) string {
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, []byte(text), 0o600))
	return file
}

func tokensFile(t *testing.T) string {
	return writeFile(t, readToken+" read-only\n"+writeToken+" read-write\n")
}

func dialWith(t *testing.T, address string, options sdk.Options) *sdk.Client {
	client, err := sdk.Dial(address, options)
	must(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

// quick are settings that are quick to solve, and retain so many samples.
func quick(history uint32) *sdk.Settings {
	return &sdk.Settings{Channels: []string{"x"}, Step: new(step), Method: pb.Method_METHOD_EXACT, Delays: []uint32{8}, Rank: 2, History: history}
}

// openWriter creates a session, and makes so many samples of it durable.
func openWriter(t *testing.T, client *sdk.Client, name string, settings *sdk.Settings, samples uint64, options sdk.WriterOptions) *sdk.Writer {
	t.Helper()
	_, err := client.CreateSession(t.Context(), name, settings)
	must(t, err)
	writer, err := client.NewWriter(t.Context(), name, options)
	must(t, err)
	t.Cleanup(writer.Abort)
	must(t, writer.WriteBatch(t.Context(), kinds[0].batch(0, samples)))
	must(t, writer.Flush(t.Context()))
	return writer
}

func TestABadTokensFileIsAWrongSetting(t *testing.T) {
	server := launch(t, newLog(t), "--no-store", "--tokens-file", writeFile(t, "short read-write"))
	<-server.Exited
	if code := server.ProcessState.ExitCode(); code != 2 {
		t.Errorf("the exit status is %d", code)
	}
}

func TestTheLogSaysWhoDidWhat(t *testing.T) {
	t.Parallel()
	output := newLog(t)
	server := serve(t, output, "--no-store", "--tokens-file", tokensFile(t))
	as := func(token string) *sdk.Client { return dialWith(t, server.GRPC, sdk.Options{Token: token}) }
	_, err := as(writeToken).CreateSession(t.Context(), "bridge", quick(0))
	must(t, err)
	_, err = as(writeToken).API().CreateSession(t.Context(), &pb.CreateSessionRequest{Session: "bridge", Settings: quick(0), ExistOk: true})
	must(t, err)
	_ = as(readToken).DeleteSession(t.Context(), "bridge")
	_ = as("unknown-0123456789").DeleteSession(t.Context(), "bridge")
	must(t, as(writeToken).DeleteSession(t.Context(), "bridge"))
	_, _, err = server.Get("/metrics", patience)
	must(t, err)

	logged(t, output, "DeleteSession", "session=bridge", "token=file:2", "OK", "127.0.0.1")
	logged(t, output, "DeleteSession", "session=bridge", "token=file:1", "PermissionDenied")
	logged(t, output, "authentication failed", "DeleteSession", "127.0.0.1")
	logged(t, output, "authentication failed", "/metrics", "127.0.0.1")
	if created := strings.Count(output.String(), "CreateSession"); created != 1 {
		t.Errorf("one creation is logged %d times", created)
	}
	if strings.Contains(output.String(), "0123456789") {
		t.Error("a token is in the log")
	}
}

func TestARevokedCertificateMakesNoCallOnAnOldConnection(t *testing.T) {
	t.Parallel()
	staying, going := testcert.NewAuthority(t), testcert.NewAuthority(t)
	own, listed := staying.Issue(t), staying.Issue(t)
	text := func(c testcert.Certificate) string {
		pem, err := os.ReadFile(c.CertFile)
		must(t, err)
		return string(pem)
	}
	trusted, output := writeFile(t, text(staying)+text(going)), newLog(t)
	server := serve(t, output, "--no-store", "--tls-cert", own.CertFile, "--tls-key", own.KeyFile, "--tls-client-ca", trusted)

	// Each check keeps its two connections, and is told whether it should get in.
	var checks []func(admitted bool)
	for _, c := range []testcert.Certificate{own, listed, going.Issue(t)} {
		client := dialWith(t, server.GRPC, sdk.Options{CAFile: staying.CertFile, CertFile: c.CertFile, KeyFile: c.KeyFile})
		browser := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: staying.Pool(), Certificates: []tls.Certificate{c.TLS}}}}
		checks = append(checks, func(admitted bool) {
			_, err := client.Session(t.Context(), "absent")
			response, failure := browser.Get("https://" + server.HTTP + "/metrics")
			must(t, failure)
			_, _ = io.Copy(io.Discard, response.Body)
			must(t, response.Body.Close())
			got, want := fmt.Sprint(status.Code(err), response.StatusCode), fmt.Sprint(codes.Unauthenticated, http.StatusUnauthorized)
			if admitted {
				want = fmt.Sprint(codes.NotFound, http.StatusOK)
			}
			if got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
	for _, check := range checks {
		check(true)
	}
	must(t, os.WriteFile(trusted, append([]byte(text(staying)), staying.Revoke(t, listed)...), 0o600))
	must(t, server.Process.Signal(syscall.SIGHUP))
	logged(t, output, "certificates again")
	for i, check := range checks {
		check(i == 0)
	}
}

// gauge returns the value of a series, and false if there is none.
func gauge(t *testing.T, server *daemon.Server, series string) (float64, bool) {
	_, text, err := server.Get("/metrics", patience)
	must(t, err)
	match := regexp.MustCompile(`(?m)^koopstream_` + regexp.QuoteMeta(series) + ` (.*)$`).FindStringSubmatch(text)
	if match == nil {
		return 0, false
	}
	value, err := strconv.ParseFloat(match[1], 64)
	must(t, err)
	return value, true
}

func TestExportsLeaveALiveSessionItsMetrics(t *testing.T) {
	dir := t.TempDir()
	server := serve(t, newLog(t), "--data-dir", dir, "--metrics-sessions", "2", "--max-disk", "1GiB")
	client, start := dial(t, server.GRPC), time.Now()
	openWriter(t, client, "z", quick(0), 100, sdk.WriterOptions{})
	end := time.Now()
	for _, name := range []string{"a", "b", "c"} {
		_, err := openWriter(t, client, name, quick(0), 100, sdk.WriterOptions{}).Close(t.Context())
		must(t, err)
		must(t, client.ExportSession(t.Context(), name, io.Discard))
	}
	file, err := os.Stat(filepath.Join(dir, "sessions.db"))
	must(t, err)
	for series, within := range map[string][2]float64{
		`session_received_samples{session="z"}`:              {100, 100},
		`session_last_sample_timestamp_seconds{session="z"}`: {float64(start.Unix()), float64(end.Unix() + 1)},
		"stored_sessions":   {4, 4},
		"store_bytes":       {float64(file.Size()), 4 * float64(file.Size())},
		"store_limit_bytes": {1 << 30, 1 << 30},
		"ready":             {1, 1},
	} {
		if got, ok := gauge(t, server, series); !ok || got < within[0] || got > within[1] {
			t.Errorf("%s is %v (%v), want it within %v", series, got, ok, within)
		}
	}
}

func TestAWriterWaitsOutAFullServer(t *testing.T) {
	t.Parallel()
	dir, output, front := t.TempDir(), newLog(t), newBalancer(t)
	args := []string{"--data-dir", dir, "--max-memory", "64MiB"}
	server := serve(t, output, args...)
	front.add(server)
	writer := openWriter(t, dial(t, front.address), "patient", quick(1<<17), 1000, sdk.WriterOptions{})
	server.Kill()
	must(t, writer.WriteBatch(t.Context(), kinds[0].batch(1000, 2000)))

	server = serve(t, output, args...)
	direct := dial(t, server.GRPC)
	var others []*sdk.Writer
	for {
		name := fmt.Sprint(len(others))
		if _, err := direct.CreateSession(t.Context(), name, quick(1<<17)); status.Code(err) == codes.ResourceExhausted {
			break
		}
		other, err := direct.NewWriter(t.Context(), name, sdk.WriterOptions{})
		must(t, err)
		others = append(others, other)
	}
	front.add(server)
	testutil.Eventually(t, "the writer is refused twice", func() bool {
		must(t, writer.Err())
		return len(slices.DeleteFunc(strings.Split(output.String(), "\n"), func(line string) bool {
			return !strings.Contains(line, "patient") || !strings.Contains(line, "ResourceExhausted")
		})) >= 2
	})
	for _, other := range others {
		other.Abort()
	}
	spectrum, err := writer.Close(t.Context())
	if err != nil || spectrum.GetOffset() != 2000 {
		t.Errorf("the writer ended at %d with %v", spectrum.GetOffset(), err)
	}
}

func TestAWriterGivesUpOnAServerThatItNeverFits(t *testing.T) {
	dir, output, front := t.TempDir(), newLog(t), newBalancer(t)
	server := serve(t, output, "--data-dir", dir)
	front.add(server)
	writer := openWriter(t, dial(t, front.address), "large", quick(1<<20), 1000, sdk.WriterOptions{})
	server.Kill()
	front.add(serve(t, output, "--data-dir", dir, "--max-memory", "8MiB"))
	testutil.Eventually(t, "the writer fails", func() bool { return writer.Err() != nil })
	if status.Code(writer.Err()) != codes.ResourceExhausted {
		t.Errorf("it failed with %v", writer.Err())
	}
}
