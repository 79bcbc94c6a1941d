package store

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
)

// DefaultDir returns koopstream's folder within the user's state folder:
// ~/Library/Application Support on macOS, %LocalAppData% on Windows, and
// ~/.local/state elsewhere. An absolute $XDG_STATE_HOME overrides them all.
func DefaultDir() (string, error) {
	return defaultDir(runtime.GOOS, os.Getenv)
}

func defaultDir(goos string, getenv func(string) string) (string, error) {
	if state := getenv("XDG_STATE_HOME"); filepath.IsAbs(state) {
		return filepath.Join(state, "koopstream"), nil
	}
	variable, below := "HOME", ".local/state"
	switch goos {
	case "darwin":
		below = "Library/Application Support"
	case "windows":
		variable, below = "LocalAppData", ""
	}
	base := getenv(variable)
	if base == "" {
		return "", fmt.Errorf("there is no state folder, because %s is not set: name one with --data-dir", variable)
	}
	return filepath.Join(base, below, "koopstream"), nil
}
