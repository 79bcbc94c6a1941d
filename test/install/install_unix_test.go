//go:build unix

package install

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/test/daemon"
)

var asked = flag.Bool("install", false, "build and install the last commit")

const version = "v0.0.0-trial"

// run runs a command in a folder, and returns its standard output.
func run(t *testing.T, dir string, words ...string) string {
	t.Helper()
	var messages strings.Builder
	command := exec.CommandContext(t.Context(), words[0], words[1:]...)
	command.Dir, command.Stderr = dir, &messages
	command.Env = slices.DeleteFunc(command.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "KOOPSTREAM_") || strings.HasPrefix(v, "MAKEFLAGS=") || strings.HasPrefix(v, "DESTDIR=")
	})
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", strings.Join(words, " "), err, output, &messages)
	}
	return string(output)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestProgramsWorkWithTheCheckoutGone(t *testing.T) {
	if !*asked {
		t.Skip("run make test-install")
	}
	root, err := filepath.Abs("../..")
	check(t, err)
	scratch := t.TempDir()
	clone, prefix := filepath.Join(scratch, "clone"), filepath.Join(scratch, "a prefix")
	name := fmt.Sprintf("koopstream-%s-%s-%s", version, runtime.GOOS, runtime.GOARCH)

	// The Makefile trims paths, so the clone is served by the checkout's build cache.
	run(t, scratch, "git", "clone", "--quiet", "--depth=1", "file://"+root, clone)
	run(t, clone, "make", "install", "VERSION="+version, "PREFIX="+prefix)
	run(t, clone, "make", "dist", "PYTHON=", "VERSION="+version, "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH)

	archive, err := os.ReadFile(filepath.Join(clone, "dist", name+".tar.gz"))
	check(t, err)
	sums, err := os.ReadFile(filepath.Join(clone, "dist", "SHA256SUMS"))
	check(t, err)
	if want := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(archive), name); string(sums) != want {
		t.Errorf("SHA256SUMS is %q, want %q", sums, want)
	}
	run(t, scratch, "tar", "-xzf", filepath.Join(clone, "dist", name+".tar.gz"))
	check(t, os.RemoveAll(clone))

	t.Run("make install", func(t *testing.T) { mainJob(t, filepath.Join(prefix, "bin")) })
	t.Run("archive", func(t *testing.T) { mainJob(t, filepath.Join(scratch, name)) })
}

// mainJob streams a noisy torus, on 1 Hz and the golden ratio's inverse, from
// the client in a folder to the server there.
func mainJob(t *testing.T, bin string) {
	work, client := t.TempDir(), filepath.Join(bin, "koopstream")
	t.Chdir(work)
	for _, program := range []string{client, client + "d"} {
		if got := run(t, work, program, "--version"); !strings.Contains(got, version) {
			t.Errorf("%s --version prints %q", program, got)
		}
	}
	server, err := daemon.Start(client+"d", t.Output(), "--data-dir", "sessions")
	check(t, err)
	defer server.Kill()
	check(t, server.Ready())

	check(t, os.WriteFile("torus.csv", []byte(run(t, work, client, "generate", "torus", "--noise", "0.1")), 0o600))
	updates := strings.Split(strings.TrimSpace(run(t, work, client, "stream", "torus.csv",
		"--server", server.GRPC, "--session", "torus", "--json", "--plot", "torus.png")), "\n")
	var last pb.Spectrum
	check(t, protojson.Unmarshal([]byte(updates[len(updates)-1]), &last))
	if last.GetVerdict() != pb.Verdict_VERDICT_CONVERGED || len(last.GetModes()) < 2 {
		t.Fatalf("the last spectrum is %v", &last)
	}
	for i, want := range []float64{1, 1 / math.Phi} {
		if got := last.GetModes()[i].GetFrequency(); math.Abs(got-want) > 1e-4 {
			t.Errorf("mode %d is at %v Hz, want %v", i+1, got, want)
		}
	}

	// Fonts and the page's files must be inside the programs.
	if figure, _ := os.ReadFile("torus.png"); !strings.HasPrefix(string(figure), "\x89PNG") {
		t.Error("--plot wrote no PNG")
	}
	if status, page, err := server.Get("/", time.Minute); status != 200 || !strings.Contains(page, "<script") {
		t.Errorf("the page gives %d, %v: %.200s", status, err, page)
	}
}
