package store

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestDefaultDir(t *testing.T) {
	state := t.TempDir()
	for _, c := range []struct {
		goos string
		env  map[string]string
		want string
	}{
		{"linux", map[string]string{"HOME": "/h"}, "/h/.local/state/koopstream"},
		{"linux", map[string]string{"HOME": "/h", "XDG_STATE_HOME": "relative"}, "/h/.local/state/koopstream"},
		{"linux", map[string]string{"XDG_STATE_HOME": state}, state + "/koopstream"},
		{"darwin", map[string]string{"HOME": "/h"}, "/h/Library/Application Support/koopstream"},
		{"windows", map[string]string{"HOME": "/h", "LocalAppData": "/local"}, "/local/koopstream"},
	} {
		got, err := defaultDir(c.goos, func(name string) string { return c.env[name] })
		if err != nil || got != filepath.FromSlash(c.want) {
			t.Errorf("%s with %v: got %q (%v), want %q", c.goos, c.env, got, err, c.want)
		}
	}
	if _, err := defaultDir("linux", func(string) string { return "" }); err == nil || !strings.Contains(err.Error(), "--data-dir") {
		t.Errorf("with no home, got %v", err)
	}
}
