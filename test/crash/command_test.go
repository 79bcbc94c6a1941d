//go:build unix

package crash

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

// Servers and clients are killed in turn. The command rides out the first, and
// is run again after the second.
func TestStreamCommandLosesNothing(t *testing.T) {
	const pace = 50_000
	kills, dir := cmp.Or(*faults, 4), t.TempDir()
	binary, file := filepath.Join(dir, "koopstream"), filepath.Join(dir, "feed.csv")
	must(t, daemon.Build("cmd/client", binary))
	count, text := uint64(kills*pace), []byte("time,x\n")
	for k := range count {
		text = fmt.Appendf(text, "%.2f,%.6f\n", step*float64(k), signal(step*float64(k), k))
	}
	must(t, os.WriteFile(file, text, 0o600))

	output, front, moment := newLog(t), newBalancer(t), moments()
	start := func(session string, args ...string) (*daemon.Child, *bytes.Buffer) {
		command := exec.Command(binary, append([]string{"stream", file, "--server", front.address, "--session", session, "--json"}, args...)...)
		printed := &bytes.Buffer{}
		command.Stdout, command.Stderr = printed, output
		child, err := daemon.Run(command)
		must(t, err)
		t.Cleanup(child.Kill)
		return child, printed
	}
	final := func(child *daemon.Child, printed *bytes.Buffer) *sdk.Spectrum {
		if <-child.Exited; !child.ProcessState.Success() {
			t.Fatalf("the command ended with %v", child.ProcessState)
		}
		lines, spectrum := bytes.Split(bytes.TrimSpace(printed.Bytes()), []byte("\n")), &sdk.Spectrum{}
		must(t, protojson.Unmarshal(lines[len(lines)-1], spectrum))
		return spectrum
	}

	data := filepath.Join(dir, "data")
	server := serve(t, output, "--data-dir", data)
	front.add(server)
	client, _ := start("broken", "--pace", fmt.Sprint(pace))
	var reached uint64
	for kill := range kills {
		direct, from := dial(t, server.GRPC), uint64(0)
		testutil.Eventually(t, "the command feeds the session", func() bool {
			session, _ := direct.Session(t.Context(), "broken") // it may not exist yet
			reached, from = session.GetDurableOffset(), cmp.Or(from, session.GetReceivedOffset())
			return from > 0 && reached > from || reached == count
		})
		if moment(150 * time.Millisecond); kill%2 == 0 {
			server.Kill()
			server = serve(t, output, "--data-dir", data)
			front.add(server)
		} else {
			client.Kill()
			client, _ = start("broken", "--pace", fmt.Sprint(pace))
		}
	}
	client.Kill()
	t.Logf("%d kills, the last after %d of %d samples", kills, reached, count)
	got := final(start("broken"))
	if got.GetSamples() != count {
		t.Errorf("the session has %d samples, not %d", got.GetSamples(), count)
	}
	sameSpectrum(t, "the file", got, final(start("unbroken")))
}
