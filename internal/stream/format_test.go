package stream

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/store/bolt"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// The sessions of testdata/format1 hold this many samples in their checkpoints,
// which outgrow the history of method auto, and this many more in their logs.
const checkpointed, logged = 20_000, 200

// storedTones are the signal that they were fed, about a mean of 1.
var storedTones = []struct{ frequency, amplitude, phase float64 }{{3, 2, 0.4}, {11, 0.5, -1}}

var storedSettings = map[string]analysis.Settings{
	"exact": {Channels: []string{"x"}, Step: new(step), TimeUnit: "s", Method: analysis.Exact, Delays: []int{32}, History: 256},
	"auto":  {Channels: []string{"x"}, TimeUnit: "s", History: 256}, // its samples carry times
}

// feedStored appends the next count samples of the stored signal, and solves.
func feedStored(t *testing.T, s *Session, count int) *analysis.Spectrum {
	info := s.Info()
	var batch analysis.Batch
	for k := int(info.Received); k < int(info.Received)+count; k++ {
		x := 1.0
		for _, tone := range storedTones { // the period is 100 samples, so the files pack well
			x += tone.amplitude * math.Cos(2*math.Pi*tone.frequency*step*float64(k%100)+tone.phase)
		}
		if batch.Values = append(batch.Values, x); info.Settings.Step == nil {
			batch.Times = append(batch.Times, step*float64(k))
		}
	}
	st.Must(t, write(t, s, AtEnd).Append(info.Received, batch, nil))
	return solve(t, s).Spectrum
}

// manageFolder returns a manager of a data folder, and what closes both.
func manageFolder(t *testing.T, dir string) (m *Manager, stop func()) {
	folder, err := bolt.Open(dir, bolt.Options{})
	st.Must(t, err)
	m = NewManager(Config{Store: folder, CommitInterval: time.Hour})
	return m, func() { st.Must(t, errors.Join(m.Close(), folder.Close())) }
}

// A data folder and exports of format 1 must load, and go on, in every later version.
func TestFormat1(t *testing.T) {
	if testing.Short() {
		t.Skip("long solves, on one goroutine")
	}
	dir := t.TempDir()
	st.Must(t, os.WriteFile(filepath.Join(dir, bolt.FileName), readFixture(t, bolt.FileName), 0o600))
	m, stop := manageFolder(t, dir)
	defer stop()
	for name, settings := range storedSettings {
		t.Run(name+" in the folder", func(t *testing.T) {
			s := open(t, m, name)
			goesOn(t, s, settings, checkpointed+logged)
			st.Must(t, s.Flush(t.Context()))
			stored, err := m.config.Store.Load(t.Context(), s.lease)
			st.Must(t, err)
			if _, b, err := decodeHeader(stored.Checkpoint); err != nil || b.format != format {
				t.Errorf("after a write the session has format %d: %v", b.format, err)
			}
		})
		t.Run(name+" exported", func(t *testing.T) {
			m := newManager(t, Config{})
			st.Must(t, importFile(t, m, readFixture(t, name+".koop")))
			goesOn(t, open(t, m, "imported"), settings, checkpointed)
		})
	}
}

// goesOn holds a stored session against the signal, as it is and with more samples.
func goesOn(t *testing.T, s *Session, settings analysis.Settings, samples int) {
	info, histories := s.Info(), s.Histories()
	if info.Durable != uint64(samples) || info.Settings.Method != max(settings.Method, analysis.Auto) || info.Settings.TimeUnit != "s" || len(histories) < 2 {
		t.Fatalf("the session is %+v, with %d histories", info, len(histories))
	}
	for _, more := range []int{0, 3000} {
		samples += more
		spectrum := feedStored(t, s, more)
		if spectrum.Samples != int64(samples) || spectrum.Rows < int64(samples)*9/10 {
			t.Errorf("%d samples count as %d, in %d rows", samples, spectrum.Samples, spectrum.Rows)
		}
		for _, tone := range storedTones {
			var id uint32
			for _, history := range histories {
				if math.Abs(history.Points[len(history.Points)-1].Frequency-tone.frequency) < 1e-6 {
					id = history.ID
				}
			}
			var found bool
			for _, mode := range spectrum.Modes {
				turned := math.Remainder(mode.Phases[0]-tone.phase-2*math.Pi*tone.frequency*spectrum.PhaseTime, 2*math.Pi)
				found = found || mode.ID == id && math.Abs(mode.Frequency-tone.frequency) < 1e-7 &&
					math.Abs(mode.Amplitudes[0]/tone.amplitude-1) < 1e-3 && math.Abs(turned) < 1e-3
			}
			if !found {
				t.Errorf("after %d samples, %+v with id %d is not among %+v", samples, tone, id, spectrum.Modes)
			}
		}
	}
}

func readFixture(t *testing.T, name string) []byte {
	packed, err := os.ReadFile(filepath.Join("testdata", "format1", name+".gz"))
	st.Must(t, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	st.Must(t, err)
	data, err := io.ReadAll(r)
	st.Must(t, err)
	return data
}
