package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/state"
)

// A size is one session's worth of work. Delays of 0 leave them to the method.
type size struct {
	method                    analysis.Method
	samples, delays, channels int
}

// sizes has a base for each method, followed by that base with one thing ten times as large.
var sizes = [][]size{
	{{analysis.Exact, 1e6, 64, 1}, {analysis.Exact, 1e7, 64, 1}, {analysis.Exact, 1e6, 640, 1}, {analysis.Exact, 1e6, 64, 10}},
	{{analysis.Auto, 1e6, 0, 1}, {analysis.Auto, 1e7, 0, 1}, {analysis.Auto, 1e6, 0, 10}},
}

// A trial measures one size. Its probes are to be run in turn: ingest, then solve.
type trial struct {
	size
	state *analysis.State
	bytes int
}

func (t *trial) ingest() (r reading, err error) {
	settings := analysis.Settings{Step: new(step), Method: t.method}
	if t.delays > 0 {
		settings.Delays = []int{t.delays}
	}
	for c := range t.channels {
		settings.Channels = append(settings.Channels, fmt.Sprint("x", c))
	}
	if t.state, err = analysis.New(settings); err != nil {
		return r, err
	}
	values := signal(t.samples, t.channels)
	start := time.Now()
	for from := 0; from < len(values); from += batch * t.channels {
		t.state.Append(analysis.Batch{Values: values[from:min(from+batch*t.channels, len(values))]})
	}
	r = reading{Seconds: time.Since(start).Seconds(), Work: 1}
	stored := state.NewWriter(nil)
	t.state.Code(stored)
	t.bytes = len(stored.Data())
	return r, nil
}

// ingest returns a probe of the samples that an exact session takes in. args are its samples and delays.
func ingest(args []string) probe {
	return func() (reading, error) {
		t := trial{size: size{method: analysis.Exact, channels: 1}}
		if _, err := fmt.Sscan(strings.Join(args, " "), &t.samples, &t.delays); err != nil {
			return reading{}, fmt.Errorf("give the numbers of samples and delays: %w", err)
		}
		r, err := t.ingest()
		r.Work = float64(t.samples)
		return r, err
	}
}

func (t *trial) solve() (reading, error) {
	start := time.Now()
	_, err := t.state.Solve()
	return reading{Seconds: time.Since(start).Seconds(), Work: 1}, err
}

// growth prints how a session's costs follow its samples, delays and channels.
func (m meter) growth() error {
	printHeader("method", "samples", "delays", "channels", "taking them in", "one solve", "stored state")
	for _, group := range sizes {
		trials, probes := make([]trial, len(group)), []probe{}
		for i, s := range group {
			trials[i].size = s
			probes = append(probes, trials[i].ingest, trials[i].solve)
		}
		r, err := m.byTurns(probes...)
		if err != nil {
			return err
		}
		costs := func(i int) [3]float64 {
			return [3]float64{1e3 / r[2*i].median(), 1e3 / r[2*i+1].median(), float64(trials[i].bytes) / 1e3}
		}
		for i, t := range trials {
			cells := []string{t.method.String(), fmt.Sprintf("%d M", t.samples/1e6), "its own", fmt.Sprint(t.channels)}
			if t.delays > 0 {
				cells[2] = fmt.Sprint(t.delays)
			}
			for k, format := range []string{"%.1f ms", "%.1f ms", "%.0f kB"} {
				cell := fmt.Sprintf(format, costs(i)[k])
				if i > 0 {
					cell += fmt.Sprintf(" (×%.1f)", costs(i)[k]/costs(0)[k])
				}
				cells = append(cells, cell)
			}
			printRow(cells...)
		}
	}
	return nil
}
