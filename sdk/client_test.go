package sdk_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/testutil/testcert"
	"github.com/koopstream/koopstream/sdk"
)

// stopped returns the address of a server that has gone.
func stopped(t *testing.T) string {
	f := startFront(t, server.Config{})
	f.stop(t)
	return f.address
}

func TestAppend(t *testing.T) {
	client, ctx := dial(t, startFront(t, server.Config{}).address, sdk.Options{}), t.Context()
	must(client.CreateSession(ctx, "a", &sdk.Settings{Channels: []string{"x"}, Step: new(1.0)}))
	must(client.AppendAt(ctx, "a", 0, sdk.Batch{Values: []float64{1, 2}}))
	if got := must(client.AppendAt(ctx, "a", 0, sdk.Batch{Values: []float64{1, 2, 3}})); got.GetSkipped() != 2 || got.GetAppended() != 1 {
		t.Errorf("a repeated call gave %v", got)
	}
	if got := must(client.Append(ctx, "a", sdk.Batch{Values: []float64{4}})); got.GetDurableOffset() != 4 {
		t.Errorf("a call with no offset gave %v", got)
	}
}

func TestAnUnreachableServerIsAnErrorAtOnce(t *testing.T) {
	address := stopped(t)
	client := dial(t, address, sdk.Options{})
	ctx, cancel := context.WithTimeout(t.Context(), 15*time.Second) // less than any retrying takes
	defer cancel()
	_, asked := client.Spectrum(ctx, "s")
	_, opened := client.NewWriter(ctx, "s", sdk.WriterOptions{})
	_, imported := client.ImportSession(ctx, "s", strings.NewReader(""))
	var watched error
	for _, err := range client.Watch(ctx, "s", sdk.Retry{}) {
		watched = err
	}
	for i, err := range []error{asked, opened, imported, watched} {
		if status.Code(err) != codes.Unavailable || !strings.Contains(err.Error(), "cannot reach a koopstream server at "+address) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
}

func TestTheReplicaThatAnswersIsUsed(t *testing.T) {
	create(t, dial(t, stopped(t)+", "+startServer(t, server.Config{}).GRPCAddr(), sdk.Options{}), "s")
}

func TestDialRefusesWhatCannotWork(t *testing.T) {
	for _, address := range []string{"http://localhost:1", "localhost:port", "a:1,,b:2", "a:99999"} {
		if _, err := sdk.Dial(address, sdk.Options{}); err == nil {
			t.Errorf("the address %q was taken", address)
		}
	}
	for _, opts := range []sdk.Options{{Token: "secret read-write"}, {CertFile: "alone"}, {CAFile: "doc.go"}} {
		if _, err := sdk.Dial("localhost:1", opts); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%+v gave %v", opts, err)
		}
	}
}

func TestCredentials(t *testing.T) {
	const token = "0123456789abcdef0123"
	authority := testcert.NewAuthority(t)
	own, mine := authority.Issue(t), authority.Issue(t)
	address := startServer(t, server.Config{Access: auth.Config{
		Tokens: token + " read-write", CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: authority.CertFile,
	}}).GRPCAddr()
	for name, c := range map[string]struct {
		change func(*sdk.Options)
		want   codes.Code
		says   string
	}{
		"all":             {func(*sdk.Options) {}, codes.OK, ""},
		"wrong token":     {func(o *sdk.Options) { o.Token += "x" }, codes.Unauthenticated, "token"},
		"other authority": {func(o *sdk.Options) { o.CAFile = testcert.NewAuthority(t).CertFile }, codes.Unavailable, "authority"},
		"no certificate":  {func(o *sdk.Options) { o.CertFile, o.KeyFile = "", "" }, codes.Unavailable, "client certificate"},
		"plain text":      {func(o *sdk.Options) { *o = sdk.Options{} }, codes.Unavailable, "TLS"},
	} {
		opts := sdk.Options{Token: token, CAFile: authority.CertFile, CertFile: mine.CertFile, KeyFile: mine.KeyFile}
		c.change(&opts)
		_, err := dial(t, address, opts).EnsureSession(t.Context(), "s", small())
		if status.Code(err) != c.want || !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("%s: got %v, want %v that says %q", name, err, c.want, c.says)
		}
	}
}

func TestSessionsSpansPages(t *testing.T) {
	client := dial(t, startServer(t, server.Config{}).GRPCAddr(), sdk.Options{})
	var want, got []string
	for i := range 1003 {
		want = append(want, fmt.Sprintf("a/%04d", i))
		create(t, client, want[i])
	}
	create(t, client, "b")
	check(t, client.DeleteSession(t.Context(), want[0]))
	for session, err := range client.Sessions(t.Context(), "a/") {
		got = append(got, must(session, err).GetName())
	}
	if !slices.Equal(got, want[1:]) {
		t.Errorf("listed %d sessions, want %d in order", len(got), len(want)-1)
	}
}

func TestWatchOutlivesARestartAndEndsWithTheSession(t *testing.T) {
	config := server.Config{DataDir: t.TempDir()}
	f := startFront(t, config)
	client := dial(t, f.address, sdk.Options{})
	create(t, client, "s")
	var last *sdk.Spectrum
	for s, err := range client.Watch(t.Context(), "s", sdk.Retry{}) {
		check(t, err)
		if last == nil {
			f.stop(t)
			f.start(t, config)
			direct := dial(t, f.address, sdk.Options{})
			w := open(t, direct, "s", sdk.WriterOptions{})
			check(t, w.Write(t.Context(), tone(500)...))
			must(w.Close(t.Context()))
			must(direct.FinishSession(t.Context(), "s"))
		}
		last = s
	}
	if last.GetSamples() != 500 || math.Abs(last.GetModes()[0].GetFrequency()-toneHz) > 1e-9 {
		t.Errorf("the last spectrum is %v", last)
	}
	if stale := must(client.LatestSpectrum(t.Context(), "s")); stale.GetSamples() != 500 {
		t.Errorf("the latest spectrum is %v", stale)
	}
}
