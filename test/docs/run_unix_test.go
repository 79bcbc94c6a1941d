//go:build unix

package docs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/test/daemon"
)

// makeWrapper keeps a page from installing outside its folder, and from
// starting the long runs, of which this test is part.
const makeWrapper = `#!/bin/sh
for word; do case $word in test*|bench*|accuracy|dist|lint|generate*) exec '%[1]s' -n "$@";; esac; done
exec '%[1]s' "$@" PREFIX="$PWD/prefix"
`

func TestPagesRun(t *testing.T) {
	if testing.Short() {
		t.Skip("builds and runs the commands")
	}
	bin := t.TempDir()
	if err := errors.Join(
		daemon.Build("cmd/client", filepath.Join(bin, "koopstream")),
		daemon.Build("cmd/server", filepath.Join(bin, "koopstreamd")),
	); err != nil {
		t.Fatal(err)
	}
	programs := map[string]string{}
	if real, err := exec.LookPath("make"); err == nil {
		programs["make"] = fmt.Sprintf(makeWrapper, real)
	}
	for name, text := range programs {
		if err := os.WriteFile(filepath.Join(bin, name), []byte(text), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	available := strings.Split(os.Getenv("KOOPSTREAM_DOCS_WITH"), ",")
	if os.Getenv("KOOPSTREAM_DATA") != "" {
		available = append(available, "data")
	}
	for _, program := range []string{"openssl", "curl"} {
		if _, err := exec.LookPath(program); err == nil {
			available = append(available, program)
		}
	}
	for name, text := range pages(t, "README.md", "docs/cli.md", "docs/service.md", "docs/storage.md", "docs/guides/*.md") {
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			blocks, err := parse(text)
			if err != nil {
				t.Fatal(err)
			}
			commands, skipped := script(blocks, available)
			if len(skipped) > 0 {
				t.Logf("the blocks at lines %v need more than KOOPSTREAM_DOCS_WITH lists", skipped)
			}
			if commands == "" {
				t.Skip("no command can run")
			}
			if output, err := run(t, bin, commands); err != nil {
				t.Fatalf("%v; the output ends:\n%s", err, output[max(len(output)-6000, 0):])
			}
		})
	}
}

func TestAFailingCommandFailsItsPage(t *testing.T) {
	for _, text := range []string{"false\ntrue\n", "false && true\n"} {
		commands, _ := script([]block{{language: "sh", text: text}, {language: "sh", text: "true\n"}}, nil)
		if _, err := run(t, t.TempDir(), commands); err == nil {
			t.Errorf("%q passed", text)
		}
	}
}

// run runs a script, and then ends whatever it left in the background.
func run(t *testing.T, bin, commands string) (string, error) {
	scratch := t.TempDir()
	work := filepath.Join(scratch, "koopstream")
	if err := copyCheckout(work); err != nil {
		t.Fatal(err)
	}
	commands, ports, err := confine(commands, freePort)
	if err != nil {
		t.Fatal(err)
	}
	commands, serves := awaitServers(commands)
	grpc, http := ports["7420"], ports["7421"]
	if !serves {
		service, err := server.Start(server.Config{Listen: grpc, HTTP: http, DataDir: filepath.Join(scratch, "sessions")})
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = service.Stop() }()
	}
	log, err := os.Create(filepath.Join(scratch, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()

	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "sh", "-ec", commands)
	shell.Dir, shell.Stdout, shell.Stderr = work, log, log
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Env = append(slices.DeleteFunc(shell.Environ(), func(setting string) bool {
		return strings.HasPrefix(setting, "KOOPSTREAM_") && !strings.HasPrefix(setting, "KOOPSTREAM_DATA=")
	}),
		"PATH="+bin+":"+os.Getenv("PATH"),
		"KOOPSTREAM_SERVER="+grpc, "KOOPSTREAM_LISTEN="+grpc, "KOOPSTREAM_HTTP="+http,
		"KOOPSTREAM_DEMO_HTTP=127.0.0.1:0", "KOOPSTREAM_DATA_DIR="+filepath.Join(scratch, "sessions"),
		"no_proxy=localhost,127.0.0.1", "XDG_STATE_HOME="+scratch, "PAGE_LOG="+log.Name(),
	)
	if err := shell.Start(); err != nil {
		t.Fatal(err)
	}
	err = shell.Wait()
	_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL)
	output, _ := os.ReadFile(log.Name())
	return string(output), err
}

// copyCheckout copies the sources, without what is built or installed in them.
func copyCheckout(to string) error {
	return fs.WalkDir(os.DirFS(checkout), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if name := entry.Name(); entry.IsDir() {
			if path != "." && name[0] == '.' || slices.Contains([]string{"bin", "build", "dist", "node_modules", "venv"}, name) {
				return fs.SkipDir
			}
			return os.Mkdir(filepath.Join(to, path), 0o755)
		}
		info, err := entry.Info()
		if err != nil || !info.Mode().IsRegular() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(checkout, path))
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(to, path), data, info.Mode().Perm())
	})
}
