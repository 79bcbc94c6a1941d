package format1_test

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/multirate/format1"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/state"
)

var sessions = flag.String("sessions", "", "a folder of more exports, each auto-NAME.koop.gz beside its auto-NAME.json")

const fixtures = "../../../../test/compat/testdata/format1"

// A mode is one that the server of format 1 gave.
type mode struct {
	Angular         float64 `json:"angular_frequency"`
	Growth          float64 `json:"growth_rate"`
	FrequencyError  float64 `json:"frequency_error"`
	GrowthError     float64 `json:"growth_rate_error"`
	Amplitudes      []float64
	AmplitudeErrors []float64 `json:"amplitude_errors"`
	Phases          []float64
}

type spectrum struct {
	Modes     []mode
	PhaseTime float64 `json:"phase_time"`
}

// open returns the estimator's part of an export, its settings and its step.
func open(t *testing.T, path string) ([]byte, estimator.Config, float64) {
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	packed, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	data, err := io.ReadAll(packed)
	if err != nil {
		t.Fatal(err)
	}
	c := state.NewFormat1Reader(data[len("KOOPSESS")+8 : len(data)-4])
	skip := func(fields int) {
		for range fields {
			c.Uint64(new(uint64))
		}
	}
	c.String(new(string))
	skip(8) // the rest of the summary
	var settings analysis.Settings
	settings.Code(c)
	new(analysis.Tracker).Code(c)
	clock := resample.Config{Names: settings.Channels, Start: settings.StartTime}
	if settings.Step != nil {
		clock.Step = *settings.Step
	}
	resample.New(clock).Code(c)
	var step float64
	c.Float(&step)
	for range settings.Channels { // the history
		c.Floats(new([]float64))
	}
	state.List(c, new([]int), func(*int) { skip(3) })
	skip(2)
	if c.Err() != nil {
		t.Fatal(c.Err())
	}
	return c.Data(), estimator.Config{
		Channels: len(settings.Channels), Delays: settings.Delays, Tolerance: settings.Tolerance,
		Window: settings.Window / step, HalfLife: settings.HalfLife / step,
	}, step
}

func TestLinesAreTheModesThatWereStored(t *testing.T) {
	var paths []string
	for _, dir := range []string{fixtures, "testdata", *sessions} {
		found, _ := filepath.Glob(filepath.Join(dir, "auto-*.koop.gz"))
		paths = append(paths, found...)
	}
	if len(paths) < 13 {
		t.Fatalf("there are only %d exports", len(paths))
	}
	for _, path := range paths {
		name := strings.TrimSuffix(path, ".koop.gz")
		t.Run(filepath.Base(name), func(t *testing.T) {
			var stored struct{ Spectrum spectrum }
			text, err := os.ReadFile(name + ".json")
			if err := errors.Join(err, json.Unmarshal(text, &stored)); err != nil {
				t.Fatal(err)
			}
			data, config, step := open(t, path)
			c := state.NewFormat1Reader(data)
			past := format1.Read(c, config)
			if c.Err() != nil || len(c.Data()) > 0 {
				t.Fatalf("%v, with %d bytes left", c.Err(), len(c.Data()))
			}
			if past.Next != past.Last+1 || past.Trajectory != past.Runs[len(past.Runs)-1].Trajectory {
				t.Errorf("step %d of trajectory %d comes after step %d", past.Next, past.Trajectory, past.Last)
			}
			if past.Next > 17_000 && retained.Count(past.Runs) < 4096 {
				t.Errorf("%d samples are retained", retained.Count(past.Runs))
			}
			if past.Runs[0].First > 0 && (config.Window == 0 || config.Window > 1<<14) {
				holds(t, past, stored.Spectrum, step)
			} else if past.Lines != nil {
				t.Errorf("the samples are all that counts, yet there are lines: %+v", past.Lines)
			}
		})
	}
}

// holds holds that each stored mode above a tenth of the largest is a line, with error bars
// that meet and are at most twice as large, and that each such line was a stored mode.
func holds(t *testing.T, past format1.Past, was spectrum, step float64) {
	var largest float64
	for _, m := range was.Modes {
		largest = max(largest, slices.Max(m.Amplitudes))
	}
	matched := make([]bool, len(past.Lines))
	for _, m := range was.Modes {
		s, c := complex(m.Growth*step, m.Angular*step), slices.Index(m.Amplitudes, slices.Max(m.Amplitudes))
		at, least := -1, math.Inf(1)
		for i, l := range past.Lines {
			if distance := cmplx.Abs(l.Exponent - s); distance < min(least, 10*(l.GrowthError+m.GrowthError*step)) {
				at, least = i, distance
			}
		}
		if at >= 0 {
			matched[at] = true
		}
		if m.Amplitudes[c] < largest/10 {
			continue
		}
		if at < 0 {
			t.Errorf("the mode at %.6g of amplitude %.3g is lost", s, m.Amplitudes[c])
			continue
		}
		l := past.Lines[at]
		agree := func(what string, value, err, oldValue, oldErr float64) {
			if !(math.Abs(value-oldValue) <= err+oldErr && err <= 2*oldErr) {
				t.Errorf("the mode at %.4g has %s %.9g ± %.2g, and had %.9g ± %.2g", s, what, value, err, oldValue, oldErr)
			}
		}
		agree("angle", l.Angle(), l.AngleError, imag(s), 2*math.Pi*m.FrequencyError*step)
		agree("growth", l.Growth(), l.GrowthError, real(s), m.GrowthError*step)
		agree("amplitude", cmplx.Abs(l.Amplitudes[c]), l.AmplitudeErrors[c], m.Amplitudes[c], m.AmplitudeErrors[c])
		turn := cmplx.Phase(l.Amplitudes[c] * cmplx.Rect(1, l.Angle()*(was.PhaseTime/step-float64(past.First))-m.Phases[c]))
		if l.Steady && math.Abs(turn) > 1e-9+3*l.AngleError*float64(past.Last-past.First) {
			t.Errorf("the phase of the mode at %.4g has moved by %.2g", s, turn)
		}
	}
	for i, l := range past.Lines {
		if !matched[i] {
			t.Errorf("the line at %.6g ± %.2g of kind %d and amplitude %.3g was no mode", l.Exponent, l.GrowthError, l.Kind, cmplx.Abs(l.Amplitudes[0]))
		}
	}
}

func TestAlteredStateIsRefusedOrHarmless(t *testing.T) {
	data, config, _ := open(t, filepath.Join(fixtures, "auto-window.koop.gz"))
	c := state.NewFormat1Reader(data[:len(data)-8])
	if past := format1.Read(c, config); !errors.Is(c.Err(), state.ErrMalformed) || past.Runs != nil {
		t.Errorf("state that was cut short gave the error %v", c.Err())
	}
	// Counts and indexes are the fields with small values.
	var counts []int
	for at := 0; at < len(data); at += 8 {
		if data[at] != 0 && data[at+7] == 0 {
			counts = append(counts, at)
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range *alterations {
		altered := slices.Clone(data)
		altered[counts[random.IntN([]int{12, len(counts)}[trial%2])]+random.IntN(3)] ^= 1 << random.IntN(8)
		for _, l := range format1.Read(state.NewFormat1Reader(altered), config).Lines {
			if !(l.Size+l.AngleError < math.Inf(1)) {
				t.Errorf("trial %d gave the line %+v", trial, l)
			}
		}
	}
}

var alterations = flag.Int("alterations", 20, "the number of altered states")
