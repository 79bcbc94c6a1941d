package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/koopstream/koopstream/internal/server"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func environment(pairs map[string]string) func(string) string {
	return func(name string) string { return pairs[name] }
}

func TestAPrivateServerNamesItsPortsAndStopsWithItsParent(t *testing.T) {
	stdin, parent := io.Pipe()
	output, stdout := io.Pipe()
	status := make(chan int)
	go func() {
		defer stdout.Close()
		status <- run(t.Context(), strings.Fields("--listen 127.0.0.1:0 --no-store --exit-on-stdin-close"),
			environment(map[string]string{"KOOPSTREAM_HTTP": "127.0.0.1:0"}), stdin, stdout, io.Discard)
	}()
	line, err := bufio.NewReader(output).ReadString('\n')
	st.Must(t, err)
	var grpcPort, httpPort int
	_, err = fmt.Sscanf(line, "koopstreamd ready grpc=127.0.0.1:%d http=127.0.0.1:%d\n", &grpcPort, &httpPort)
	st.Must(t, err)
	response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d/healthz", httpPort))
	st.Must(t, err)
	st.Must(t, response.Body.Close())
	st.Must(t, parent.Close())
	if got := <-status; got != 0 || grpcPort == 0 || response.StatusCode != http.StatusOK {
		t.Errorf("exit status %d, health %d, after %q", got, response.StatusCode, line)
	}
}

func TestExitStatusAndMessages(t *testing.T) {
	for args, want := range map[string]struct {
		status int
		text   string
	}{
		"--version":                        {0, "koopstreamd "},
		"--help":                           {0, "--exit-on-stdin-close"},
		"--lisen x":                        {2, "--help"},
		"extra":                            {2, "extra"},
		"--no-store --data-dir d":          {2, "only one of"},
		"--no-store --max-memory 8":        {2, "such as 512MiB"},
		"--no-store --max-sessions 0":      {2, "above zero"},
		"--no-store --log-level loud":      {2, "debug, info"},
		"--no-store --log-format xml":      {2, "text or json"},
		"--no-store --listen 7420":         {2, "HOST:PORT"},
		"--no-store --tls-cert cert.pem":   {2, "--tls-key"},
		"--no-store --tokens-file main.go": {2, "line 1"},
		"--no-store --tokens-file absent":  {2, "reading the tokens"},
	} {
		var output strings.Builder
		env := environment(map[string]string{"KOOPSTREAM_LISTEN": "127.0.0.1:0", "KOOPSTREAM_HTTP": off, "KOOPSTREAM_EXIT_ON_STDIN_CLOSE": "1"})
		if got := run(t.Context(), strings.Fields(args), env, strings.NewReader(""), &output, &output); got != want.status || !strings.Contains(output.String(), want.text) {
			t.Errorf("%s: status %d and %q, want %d and %q", args, got, output.String(), want.status, want.text)
		}
	}
}

func configure(t *testing.T, args string, env map[string]string) (server.Config, error) {
	var o options
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	o.define(flags)
	st.Must(t, flags.Parse(strings.Fields(args)))
	return o.resolve(flags, environment(env), io.Discard)
}

func TestFlagsOverrideTheEnvironment(t *testing.T) {
	c, err := configure(t, "--max-sessions 5 --data-dir d --http off", map[string]string{
		"KOOPSTREAM_MAX_SESSIONS": "7", "KOOPSTREAM_IDLE_AFTER": "1m", "KOOPSTREAM_MAX_MEMORY": "1.5GiB", "KOOPSTREAM_NATS": "nats://127.0.0.1:1",
	})
	if err != nil || c.MaxSessions != 5 || c.IdleAfter != time.Minute || c.MaxMemory != 3<<29 || c.DataDir != "d" || c.NATS.URL != "" || c.HTTP != "" {
		t.Errorf("got %+v, %v", c, err)
	}
	if _, err := configure(t, "--no-store", map[string]string{"KOOPSTREAM_SOLVERS": "many"}); err == nil || !strings.Contains(err.Error(), "KOOPSTREAM_SOLVERS") {
		t.Errorf("a bad variable gives %v", err)
	}
}

func TestByDefaultItStoresAndListensOnLoopback(t *testing.T) {
	state := t.TempDir()
	t.Setenv("XDG_STATE_HOME", state)
	c, err := configure(t, "", nil)
	if err != nil || c.DataDir != filepath.Join(state, "koopstream") || c.Listen != "127.0.0.1:7420" || c.HTTP != "127.0.0.1:7421" || c.MaxMemory < 1<<26 {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]size{
		"512MiB": 512 << 20, "8g": 8 << 30, "2 GB": 2e9, "1048576": 1 << 20, "": 0, "GiB": 0, "-1GiB": 0, "8 bits": 0, "NaN": 0, "1e30": 0,
	} {
		var got size
		if err := got.Set(text); got != want || (err == nil) != (want != 0) {
			t.Errorf("%q gives %d, %v", text, got, err)
		}
	}
}
