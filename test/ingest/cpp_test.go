//go:build unix

package ingest

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The API page's C++ is built and run by the commands that follow it there.
func TestTheCPlusPlusExample(t *testing.T) {
	page, err := os.ReadFile("../../docs/api.md")
	must(t, err)
	blocks := regexp.MustCompile("(?s)```cpp\n(.*?)```\\s+```sh[^\n]*\n(.*?)```").FindSubmatch(page)
	if blocks == nil {
		t.Fatal("the page has no C++ followed by commands")
	}
	r := newRig(t)
	must(t, os.WriteFile(filepath.Join(r.dir, "tone.cc"), blocks[1], 0o600))
	must(t, os.CopyFS(filepath.Join(r.dir, "proto"), os.DirFS("../../proto")))
	commands := strings.ReplaceAll(string(blocks[2]), "127.0.0.1:7420", r.grpc)
	if !strings.Contains(commands, r.grpc) {
		t.Fatal("the commands name no server")
	}
	shell := exec.CommandContext(t.Context(), "sh", "-ec", commands)
	shell.Dir, shell.Stderr = r.dir, &r.log
	shell.Env = append(os.Environ(), "no_proxy=127.0.0.1")
	output, err := shell.Output()
	must(t, err)
	var frequency float64
	if _, err := fmt.Sscanf(string(output), "%g Hz", &frequency); err != nil || math.Abs(frequency-7.3) > 1e-4 {
		t.Errorf("it printed %q, not 7.3 Hz", output)
	}
}
