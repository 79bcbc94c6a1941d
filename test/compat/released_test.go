package compat

import (
	"bytes"
	"encoding/json"
	"flag"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

var (
	releasedBin = flag.String("released", "", "the folder of the released koopstream and koopstreamd")
	todayBin    = flag.String("today", "", "the folder of today's")
)

func needBinaries(t *testing.T) {
	if *releasedBin == "" || *todayBin == "" {
		t.Skip("needs -released and -today, which .ci/released gives")
	}
}

// output runs a program in dir, and returns what it prints.
func output(t *testing.T, dir, program string, args ...string) []byte {
	t.Helper()
	var out, messages bytes.Buffer
	command := exec.Command(program, args...)
	command.Dir, command.Stdout, command.Stderr = dir, &out, &messages
	child, err := daemon.Run(command)
	must(t, err)
	<-child.Exited
	if !child.ProcessState.Success() {
		t.Fatalf("%s %q ended with %v: %s", program, args, child.ProcessState, &messages)
	}
	return out.Bytes()
}

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	needBinaries(t)
	flags := regexp.MustCompile(`(?m)^ +((?:-\w, )?--[a-z-]+)`)
	compare := func(program string, args ...string) (released []byte) {
		args = append(args, "--help")
		released, today := output(t, "", filepath.Join(*releasedBin, program), args...), output(t, "", filepath.Join(*todayBin, program), args...)
		found := flags.FindAllSubmatch(released, -1)
		for _, match := range found {
			if !regexp.MustCompile(`(?m)^ +(-\w, )?` + string(match[1]) + `\s`).Match(today) {
				t.Errorf("%s %q has lost %s", program, args, match[1])
			}
		}
		if len(found) == 0 {
			t.Errorf("%s %q lists no flags", program, args)
		}
		return released
	}
	compare("koopstreamd")
	_, list, _ := bytes.Cut(compare("koopstream"), []byte("\nFiles:"))
	commands := regexp.MustCompile(`(?m)^  ([a-z]+)  `).FindAllSubmatch(list, -1)
	if len(commands) < 18 {
		t.Errorf("the release lists only %d commands", len(commands))
	}
	for _, command := range commands {
		compare("koopstream", string(command[1]))
	}
}

// A setup is a command, the server that it talks to, and a folder with a record.
type setup struct {
	*testing.T
	command, dir string
	server       *daemon.Server
}

func newSetup(t *testing.T, commandBin, serverBin string) setup {
	server, err := daemon.Start(filepath.Join(serverBin, "koopstreamd"), t.Output(), "--data-dir", t.TempDir(), "--log-level", "warn")
	must(t, err)
	t.Cleanup(server.Kill)
	must(t, server.Ready())
	s := setup{t, filepath.Join(commandBin, "koopstream"), t.TempDir(), server}
	record := output(t, "", filepath.Join(*releasedBin, "koopstream"), "generate", "torus", "--samples", "4000", "--noise", "0.1")
	must(t, os.WriteFile(filepath.Join(s.dir, "torus.csv"), record, 0o600))
	return s
}

// run returns the last line that a command line prints.
func (s setup) run(line string) []byte {
	printed := bytes.TrimSpace(output(s.T, s.dir, s.command, append(strings.Fields(line), "--server", s.server.GRPC)...))
	return printed[bytes.LastIndexByte(printed, '\n')+1:]
}

// script is the life of a session, by every command that calls a server.
var script = []string{
	"inspect torus.csv --json",
	"analyze torus.csv --json",
	"stream torus.csv --session s --samples 2000 --json",
	"stream torus.csv --session s --json",
	"stream torus.csv --session paper --method exact --delays 100 --rank 12 --json",
	"show --session s --json",
	"forecast --session s --steps 3 --json",
	"eigenfunctions --session s --near 1 --json",
	"torus --session s --json",
	"average --session s --frequency 1 --json",
	"pod --session paper --json",
	"convergence --session s --json",
	"export --session s --output s.koop",
	"import s.koop --session copy --json",
	"finish --session copy --json",
	"watch --session copy --json",
	"delete --session paper",
	"list --json",
}

// Scripts that ran against the release get every field that they got, with the
// released command and with today's.
func TestReleasedScriptsRunOnTodaysServer(t *testing.T) {
	needBinaries(t)
	then := newSetup(t, *releasedBin, *releasedBin)
	now := map[string]setup{"released": newSetup(t, *releasedBin, *todayBin), "today's": newSetup(t, *todayBin, *todayBin)}
	for _, line := range script {
		want := then.run(line)
		for name, s := range now {
			if got := s.run(line); strings.HasSuffix(line, "--json") {
				hasFields(t, name+" "+line, got, want)
			}
		}
	}
	for name, s := range now {
		var spectrum sdk.Spectrum
		must(t, protojson.Unmarshal(s.run("show --session copy --json"), &spectrum))
		if spectrum.Samples != 4000 || spectrum.Verdict != sdk.VerdictConverged || math.Abs(nearest(t, &spectrum, component{frequency: 1}).Frequency-1) > 1e-4 {
			t.Errorf("the %s command shows %v", name, &spectrum)
		}
	}
	for _, route := range routes {
		route = "/api/v1/sessions" + route
		wantCode, want, err := then.server.Get(route, testutil.Patience)
		must(t, err)
		code, got, err := now["released"].server.Get(route, testutil.Patience)
		must(t, err)
		if wantCode != http.StatusOK || code != wantCode || http.DetectContentType([]byte(got)) != http.DetectContentType([]byte(want)) {
			t.Errorf("%s gives %d %.40q, and gave %d %.40q", route, code, got, wantCode, want)
		} else if strings.HasPrefix(want, "{") {
			hasFields(t, route, []byte(got), []byte(want))
		}
	}
}

// routes are under /api/v1/sessions.
var routes = []string{
	"", "/s/spectrum", "/s/modes.csv", "/s/history", "/s/eigenfunction.csv?mode=1", "/-/spectrum?session=s&allow_stale=true",
	"/s/spectrum.png", "/s/amplitudes.svg", "/s/frequencies.svg", "/s/dampings.svg", "/s/eigenvalues.svg",
	"/s/singular-values.svg", "/s/forecast.svg", "/s/eigenfunction.svg", "/s/torus.svg?width=400",
}

// hasFields holds that a JSON text has every field of an earlier one, of the same type.
func hasFields(t *testing.T, what string, text, earlier []byte) {
	t.Helper()
	got, want := fieldsOf(t, text), fieldsOf(t, earlier)
	for path, kind := range want {
		// An empty list does not show its items' fields.
		list := path[:max(strings.LastIndex(path, "[]"), 0)]
		if _, hasItems := got[list+"[]"]; got[path] != kind && (list == "" || hasItems) {
			t.Errorf("%s: %s was %v, and is %v", what, path, kind, got[path])
		}
	}
}

// fieldsOf returns the type at each path of a JSON text.
func fieldsOf(t *testing.T, text []byte) map[string]reflect.Type {
	var value any
	must(t, json.Unmarshal(text, &value))
	fields := map[string]reflect.Type{}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		fields[path] = reflect.TypeOf(value)
		switch value := value.(type) {
		case map[string]any:
			for key, item := range value {
				walk(path+"."+key, item)
			}
		case []any:
			for _, item := range value {
				walk(path+"[]", item)
			}
		}
	}
	walk("", value)
	return fields
}
