//go:build unix

package docs

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

var openFOAM = flag.Bool("openfoam", false, "run the simulation guide's recipe against OpenFOAM, which must be installed")

// endTime is that of testdata/cylinder.
const endTime = 20000

// A wake is a copy of testdata/cylinder, with the guide's files.
type wake struct {
	*testing.T
	dir, bin string
	// calls are the guide's lines that start the recipe.
	calls []string
}

func newWake(t *testing.T, bin string, reynolds float64) *wake {
	w := &wake{T: t, dir: t.TempDir(), bin: bin}
	w.must(os.CopyFS(w.dir, os.DirFS("testdata/cylinder")))
	w.add("constant/transportProperties", fmt.Sprintf("nu %g;\n", 1/reynolds))
	const guide = "docs/guides/simulation.md"
	blocks, err := parse(pages(t, guide)[guide])
	w.must(err)
	for _, b := range blocks {
		if b.file != "" {
			w.add(b.file, b.text)
		} else if slices.Contains(b.needs, "openfoam") {
			w.calls = append(w.calls, strings.Split(strings.TrimSpace(b.text), "\n")...)
		}
	}
	w.shell("blockMesh")
	return w
}

func (w *wake) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *wake) add(name, text string) {
	file, err := os.OpenFile(filepath.Join(w.dir, name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	w.must(err)
	_, err = file.WriteString(text)
	w.must(errors.Join(err, file.Close()))
}

func (w *wake) read(name string) string {
	data, err := os.ReadFile(filepath.Join(w.dir, name))
	w.must(err)
	return string(data)
}

func (w *wake) shell(line string) []byte {
	ctx, cancel := context.WithTimeout(w.Context(), 10*time.Minute)
	defer cancel()
	var messages strings.Builder
	shell := exec.CommandContext(ctx, "sh", "-c", line)
	shell.Dir, shell.Stderr, shell.Env = w.dir, &messages, append(os.Environ(), "PWD="+w.dir, "PATH="+w.bin+":"+os.Getenv("PATH"))
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	output, err := shell.Output()
	if err != nil {
		w.Fatalf("%s: %v\n%s%s", line, err, output, &messages)
	}
	return output
}

// run runs one of the guide's lines. It returns the spectrum that stopped the solver, and
// checks that the solver had got that far, wrote its fields and left its controls alone.
func (w *wake) run(call int) *sdk.Spectrum {
	controls := w.read("system/controlDict")
	line, _, _ := strings.Cut(w.calls[call], "#")
	s := new(sdk.Spectrum)
	w.must(protojson.Unmarshal(w.shell(line+" --json"), s))
	log := w.read("log.pimpleFoam")
	last, _, _ := strings.Cut(log[strings.LastIndex(log, "\nTime = ")+len("\nTime = "):], "\n")
	stopped, err := strconv.ParseFloat(last, 64)
	w.must(err)
	w.Logf("the solver stopped at %g: %s", stopped, s.GetSummary())
	if stopped < s.GetEndTime() || stopped >= endTime || !sdk.Settled(s) || w.read(last+"/U") == "" {
		w.Errorf("the solver stopped at %g on a spectrum that ends at %g: %s", stopped, s.GetEndTime(), s.GetSummary())
	}
	if w.read("system/controlDict") != controls {
		w.Error("controlDict has changed")
	}
	return s
}

func (w *wake) near(what string, got, want, share float64) {
	if math.Abs(got/want-1) > share {
		w.Errorf("%s is %g, want %g", what, got, want)
	}
}

// The expected values are those of the unconfined cylinder, which so coarse a mesh has
// to about a twentieth.
func TestTheOpenFOAMRecipe(t *testing.T) {
	if !*openFOAM {
		t.Skip("needs OpenFOAM; .ci/openfoam runs it")
	}
	bin := t.TempDir()
	if err := daemon.Build("cmd/client", filepath.Join(bin, "koopstream")); err != nil {
		t.Fatal(err)
	}
	const shedding, steady = 0, 1
	t.Run("a shedding wake", func(t *testing.T) {
		t.Parallel()
		w := newWake(t, bin, 100)
		s := w.run(shedding)
		w.near("the drag", s.GetStatistics()[0].GetMean(), 1.35, 0.08)
		if s.GetVerdict() != sdk.VerdictConverged || !slices.ContainsFunc(s.GetModes(), func(m *sdk.Mode) bool {
			return m.GetConverged() && math.Abs(m.GetFrequency()/0.164-1) < 0.08
		}) {
			t.Errorf("the Strouhal number is not 0.164: %s", s.GetSummary())
		}
	})
	t.Run("a steady wake, and another over its output", func(t *testing.T) {
		t.Parallel()
		w := newWake(t, bin, 30)
		w.near("the drag", w.run(steady).GetStatistics()[0].GetMean(), 1.72, 0.08)
		// The solver writes the second run beside the first, and the third over the second.
		for _, next := range []struct{ reynolds, drag float64 }{{20, 2.05}, {10, 2.85}} {
			w.add("constant/transportProperties", fmt.Sprintf("nu %g;\n", 1/next.reynolds))
			w.near("the drag of a later run", w.run(steady).GetStatistics()[0].GetMean(), next.drag, 0.08)
		}
	})
}
