package auth

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/internal/testutil/testcert"
)

const (
	admin  = "admin-0123456789abcdef"
	viewer = "viewer-0123456789abcdef"
	lab    = "lab-0123456789abcdef"

	someTokens = "\ufeff# who may call\r\n" + admin + " read-write\r\n\r\n" + viewer + "\tread-only\n" + lab + "  read-write  lab 7/\n"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fileWith(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func control(t *testing.T, config Config) *Control {
	t.Helper()
	c, err := New(config)
	must(t, err)
	return c
}

func TestTokensFromFileAndEnvironment(t *testing.T) {
	const extra = "extra-0123456789abcdef"
	c := control(t, Config{TokensFile: fileWith(t, someTokens), Tokens: extra + " read-only x/; " + extra + "2 read-write"})
	for secret, want := range map[string]Grant{
		admin: {Write, ""}, viewer: {Read, ""}, lab: {Write, "lab 7/"}, extra: {Read, "x/"}, extra + "2": {Write, ""},
		"": {}, admin[:len(admin)-1]: {}, admin + "0": {}, strings.ToUpper(admin): {}, "read-write": {},
	} {
		if got, err := c.authenticate(secret); got != want || (err != nil) != (want == Grant{}) {
			t.Errorf("%q: got %+v (%v), want %+v", secret, got, err, want)
		}
	}
}

func TestBadConfigurationNamesTheCauseAndNoSecret(t *testing.T) {
	own := testcert.NewAuthority(t)
	for words, config := range map[string]Config{
		"line 2: write TOKEN":    {TokensFile: fileWith(t, "#\n"+admin)},
		"line 1: write TOKEN":    {TokensFile: fileWith(t, "read-write "+admin)},
		"16 characters":          {Tokens: "0123456789 read-only"},
		"ASCII":                  {Tokens: admin + "é read-only"},
		"twice":                  {TokensFile: fileWith(t, someTokens), Tokens: admin + " read-only"},
		"no token in it":         {TokensFile: fileWith(t, "# none yet\n")},
		"reading the tokens":     {TokensFile: filepath.Join(t.TempDir(), "missing")},
		"both --tls-cert":        {CertFile: own.CertFile},
		"only with TLS":          {ClientCAFile: own.CertFile},
		"reading the certificat": {CertFile: own.CertFile, KeyFile: testcert.NewAuthority(t).KeyFile},
		"holds no certificate":   {CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: own.KeyFile},
	} {
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "0123456789") {
			t.Errorf("got %v, want an error with %q", err, words)
		}
	}
}

func TestConfigurationPrintsNoToken(t *testing.T) {
	config, out := Config{Tokens: admin + " read-write"}, &bytes.Buffer{}
	fmt.Fprintf(out, "%v %+v %#v %s %q", config, config, config, config.Tokens, config.Tokens)
	slog.New(slog.NewJSONHandler(out, nil)).Info("", "config", config, "tokens", config.Tokens)
	slog.New(slog.NewTextHandler(out, nil)).Info("", "config", config, "tokens", config.Tokens)
	if strings.Contains(out.String(), admin) {
		t.Error(out)
	}
}

func TestReloadRevokesAndFailsClosed(t *testing.T) {
	file := fileWith(t, someTokens)
	c := control(t, Config{TokensFile: file})
	for _, text := range []string{viewer + " read-only", ""} {
		must(t, os.WriteFile(file, []byte(text), 0o600))
		if err := c.Reload(); (err != nil) != (text == "") {
			t.Errorf("reloading %q: %v", text, err)
		}
		_, revoked := c.authenticate(admin)
		if _, kept := c.authenticate(viewer); revoked == nil || kept != nil {
			t.Errorf("after reloading %q: the revoked token gets %v, the kept one %v", text, revoked, kept)
		}
	}
}

func TestCheck(t *testing.T) {
	for _, c := range []struct {
		grant   Grant
		session string
		level   Level
		refusal string
	}{
		{Grant{Write, ""}, "a", Write, ""},
		{Grant{Read, ""}, "a", Read, ""},
		{Grant{Read, ""}, "a", Write, "read-only"},
		{Grant{Write, "lab/"}, "lab/a", Write, ""},
		{Grant{Write, "lab/"}, "lab", Read, `"lab/"`},
		{Grant{Write, "lab/"}, "LAB/a", Read, `"lab/"`},
		{Grant{Write, "lab/"}, "", Read, `"lab/"`},
		{Grant{}, "a", 0, "not authenticated"},
	} {
		err := Check(NewContext(t.Context(), c.grant), c.session, c.level)
		if c.refusal == "" && err != nil || c.refusal != "" && (status.Code(err) != codes.PermissionDenied || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
	if Check(context.Background(), "a", Read) == nil {
		t.Error("a call that passed no Control was let in")
	}
}

func TestNarrow(t *testing.T) {
	for asked, want := range map[string]string{"": "lab/", "la": "lab/", "lab/": "lab/", "lab/x": "lab/x", "lax": "", "other/": ""} {
		if got, ok := (Grant{Read, "lab/"}).Narrow(asked); ok != (want != "") || ok && got != want {
			t.Errorf("%q: got %q, %v; want %q", asked, got, ok, want)
		}
	}
	if _, ok := (Grant{}).Narrow(""); ok {
		t.Error("the zero grant may list")
	}
}

// Addresses beyond loopback are judged here, never bound.
func TestLoopbackRule(t *testing.T) {
	own := testcert.NewAuthority(t)
	tokens := Secret(admin + " read-write")
	for name, c := range map[string]struct {
		config          Config
		refused, warned bool
	}{
		"nothing":        {Config{}, true, false},
		"TLS alone":      {Config{CertFile: own.CertFile, KeyFile: own.KeyFile}, true, false},
		"waived":         {Config{AllowUnauthenticated: true}, false, true},
		"tokens":         {Config{Tokens: tokens}, false, true},
		"tokens and TLS": {Config{Tokens: tokens, CertFile: own.CertFile, KeyFile: own.KeyFile}, false, false},
		"certificates":   {Config{CertFile: own.CertFile, KeyFile: own.KeyFile, ClientCAFile: own.CertFile}, false, false},
	} {
		control := control(t, c.config)
		for _, address := range []string{":0", "0.0.0.0:0", "[::]:0", ""} {
			if _, warning, err := control.vet(address); (err != nil) != c.refused || (warning != "") != c.warned {
				t.Errorf("%s on %q: warning %q, error %v", name, address, warning, err)
			}
		}
		for _, address := range []string{"127.0.0.1:0", "[::1]:0", "localhost:0"} {
			if _, warning, err := control.vet(address); err != nil || warning != "" {
				t.Errorf("%s on %q: warning %q, error %v", name, address, warning, err)
			}
		}
	}
}
