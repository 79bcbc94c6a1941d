package main

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/test/daemon"
)

// The meter starts its own program as the discarding server.
func TestMain(m *testing.M) {
	if slices.Equal(os.Args[1:], []string{"discard"}) {
		main()
		return
	}
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// findsTheTones checks that the leading two angular frequencies are the signal's.
func findsTheTones(t *testing.T, omegas []float64) {
	t.Helper()
	for _, hz := range []float64{3, 7.7} {
		near := func(omega float64) bool { return math.Abs(omega/(2*math.Pi)-hz) < 1e-3 }
		if !slices.ContainsFunc(omegas[:min(2, len(omegas))], near) {
			t.Errorf("%g Hz is not among the first two of %.4f rad/s", hz, omegas)
		}
	}
}

func TestAStreamCountsWhatTheServerAnalysed(t *testing.T) {
	m := meter{server: filepath.Join(t.TempDir(), "koopstreamd.exe"), samples: 5*batch + 100}
	must(t, daemon.Build("cmd/server", m.server))
	for by, sender := range map[string]sender{"bare": sendBare, "writer": sendByWriter} {
		m.sender = sender
		for name, p := range map[string]probe{"exact": m.exact, "stored": m.stored, "discarded": m.discarded} {
			t.Run(by+"/"+name, func(t *testing.T) {
				r, err := p()
				must(t, err)
				if r.Work != 5*batch {
					t.Errorf("counted %g samples in 5 whole batches", r.Work)
				}
				if name != "discarded" {
					findsTheTones(t, r.Omegas)
				}
			})
		}
	}
}

func TestATrialSolvesItsWholeSize(t *testing.T) {
	trial := trial{size: size{analysis.Exact, 2*batch + 5, 32, 2}}
	_, err := trial.ingest()
	must(t, err)
	result, err := trial.state.Solve()
	must(t, err)
	if got, want := int(result.Spectrum.Rows), trial.samples-trial.delays; got != want {
		t.Errorf("solved %d rows, want %d", got, want)
	}
}

func TestReadingCountsRows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows.csv")
	must(t, os.WriteFile(path, []byte("t,x,y\n0,1.5,0.2\n0.1,-0.3,0.9\n0.2,0.7,-1.1\n"), 0o644))
	r, err := read([]string{path})()
	must(t, err)
	if r.Work != 3 {
		t.Errorf("counted %g of 3 rows", r.Work)
	}
}

func TestProbesTakeTurns(t *testing.T) {
	seconds := []float64{1, 8, 4, 2, 2, 1}
	next := func() (reading, error) {
		r := reading{Seconds: seconds[0], Work: 8e6}
		seconds = seconds[1:]
		return r, nil
	}
	r, err := meter{repeats: 3}.byTurns(next, next)
	must(t, err)
	// The first has 8, 2 and 4 million a second, and the second 1, 4 and 8.
	if got := r[0].String() + ", " + r[1].String(); got != "4.0 M/s ±75%, 4.0 M/s ±88%" {
		t.Errorf("the rates are %s", got)
	}
}
