package compat

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/store/jetstream"
	"github.com/koopstream/koopstream/sdk"
)

// more is how many samples a stored session is given once it has been opened.
const more = 2500

// eachFormat runs a test on the fixtures of each format, and on the records they have.
func eachFormat(t *testing.T, test func(t *testing.T, dir string, stored []record)) {
	if testing.Short() {
		t.Skip("long solves")
	}
	dirs, err := filepath.Glob("testdata/format*")
	if err != nil || len(dirs) == 0 {
		t.Fatalf("there are no fixtures: %v", err)
	}
	for _, dir := range dirs {
		stored := slices.DeleteFunc(slices.Clone(records), func(r record) bool {
			_, err := os.Stat(filepath.Join(dir, r.name+".json"))
			return err != nil
		})
		exports, err := filepath.Glob(filepath.Join(dir, "*.koop.gz"))
		if err != nil || len(exports) != len(stored) {
			t.Fatalf("%s has %d exports, of which %d are known: %v", dir, len(exports), len(stored), err)
		}
		t.Run(filepath.Base(dir), func(t *testing.T) { test(t, dir, stored) })
	}
}

func TestExportsOpenAndGoOn(t *testing.T) {
	eachFormat(t, func(t *testing.T, dir string, stored []record) {
		client, _ := serve(t, server.Config{})
		for _, r := range stored {
			t.Run(r.name, func(t *testing.T) {
				_, err := client.ImportSession(t.Context(), "", readExport(t, dir, r.name))
				must(t, err)
				session, spectrum := readAnswer(t, dir, r.name)
				holdsSession(t, client, session)
				now, err := client.Spectrum(t.Context(), r.name)
				must(t, err)
				holdsSpectrum(t, r, now, spectrum)
				// To resume is to have the whole input held against the digest.
				goesOn(t, r, feed(t, client, r.name, r.batches(0, r.samples+more), true), now)
			})
		}
	})
}

func TestADataFolderOpensAndGoesOn(t *testing.T) {
	eachFormat(t, func(t *testing.T, dir string, stored []record) {
		config := server.Config{DataDir: unzip(t, filepath.Join(dir, "folder.zip"))}
		storeGoesOn(t, dir, config, slices.DeleteFunc(stored, func(r record) bool { return !r.inFolder }))
	})
}

func TestAJetStreamOpensAndGoesOn(t *testing.T) {
	eachFormat(t, func(t *testing.T, dir string, stored []record) {
		nats := startNATS(t, unzip(t, filepath.Join(dir, "jetstream.zip")))
		config := server.Config{NATS: jetstream.Options{URL: nats.ClientURL()}}
		storeGoesOn(t, dir, config, slices.DeleteFunc(stored, func(r record) bool { return !r.inJetStream }))
	})
}

// storeGoesOn lists and opens a store's sessions, whose last samples are in their
// logs. It then adds a few samples, and finds them after a restart.
func storeGoesOn(t *testing.T, dir string, config server.Config, stored []record) {
	client, stop := serve(t, config)
	listed := map[string]*sdk.Session{}
	for session, err := range client.Sessions(t.Context(), "") {
		must(t, err)
		listed[session.Name] = session
	}
	if len(listed) != len(stored) {
		t.Errorf("%d sessions are listed, of %d", len(listed), len(stored))
	}
	after := map[string]*sdk.Session{}
	for _, r := range stored {
		t.Run(r.name, func(t *testing.T) {
			session, spectrum := readAnswer(t, dir, r.name)
			sameSession(t, listed[r.name], session)
			holdsSession(t, client, session)
			now, err := client.Spectrum(t.Context(), r.name)
			must(t, err)
			holdsSpectrum(t, r, now, spectrum)
			w, err := client.NewWriter(t.Context(), r.name, sdk.WriterOptions{Solving: sdk.SolvingAtEnd, NoRetry: true})
			must(t, err)
			defer w.Abort()
			for _, b := range r.batches(r.samples, r.samples+logged) {
				must(t, w.WriteBatch(t.Context(), b))
			}
			must(t, w.Flush(t.Context()))
			after[r.name], err = client.Session(t.Context(), r.name)
			must(t, err)
			if got := after[r.name].DurableOffset; got != uint64(r.samples+logged) {
				t.Errorf("%d samples are durable, of %d", got, r.samples+logged)
			}
		})
	}
	stop()
	client, _ = serve(t, config)
	for name, session := range after {
		_, err := client.ModeHistory(t.Context(), name) // which loads it
		must(t, err)
		holdsSession(t, client, session)
	}
}

func holdsSession(t *testing.T, client *sdk.Client, want *sdk.Session) {
	t.Helper()
	// A setting that the release lacked has its default.
	want.Settings.MeanTolerance = cmp.Or(want.Settings.MeanTolerance, 0.01)
	got, err := client.Session(t.Context(), want.Name)
	must(t, err)
	sameSession(t, got, want)
}

func sameSession(t *testing.T, got, want *sdk.Session) {
	t.Helper()
	if got.GetReceivedOffset() != want.ReceivedOffset || got.GetDurableOffset() != want.ReceivedOffset || got.GetDamage() != "" ||
		!proto.Equal(got.GetDigest(), want.Digest) || !proto.Equal(got.GetSettings(), want.Settings) || !proto.Equal(got.GetCreateTime(), want.CreateTime) {
		t.Errorf("the session is\n%v\nand was\n%v", got, want)
	}
}

// nearest returns the mode whose eigenvalue is nearest to that of a component.
func nearest(t *testing.T, s *sdk.Spectrum, c component) *sdk.Mode {
	t.Helper()
	if len(s.Modes) == 0 {
		t.Fatalf("there is no mode: %s", s.Summary)
	}
	distance := func(m *sdk.Mode) float64 {
		return math.Hypot(2*math.Pi*(m.Frequency-c.frequency), m.GrowthRate+c.decay)
	}
	return slices.MinFunc(s.Modes, func(a, b *sdk.Mode) int { return cmp.Compare(distance(a), distance(b)) })
}

// holdsSpectrum holds that the counts are those that were stored, and that each
// component's mode has its id, error bars that meet the stored ones, and errors
// at most twice as large.
func holdsSpectrum(t *testing.T, r record, got, was *sdk.Spectrum) {
	t.Helper()
	if got.Offset != was.Offset || got.Samples != was.Samples || got.Step != was.Step || !proto.Equal(got.Input, was.Input) {
		t.Errorf("offset %d has %d samples %g apart, of %v; it was %d with %d, %g apart, of %v",
			got.Offset, got.Samples, got.Step, got.Input, was.Offset, was.Samples, was.Step, was.Input)
	}
	for _, c := range r.components {
		m, old := nearest(t, got, c), nearest(t, was, c)
		if m.Id != old.Id {
			t.Errorf("the mode at %g Hz has id %d, and had %d", c.frequency, m.Id, old.Id)
		}
		agree := func(what string, value, sigma, oldValue, oldSigma float64) {
			if !(math.Abs(value-oldValue) <= sigma+oldSigma && sigma <= 2*oldSigma) {
				t.Errorf("the mode at %g Hz has %s %.9g ± %.2g, and had %.9g ± %.2g", c.frequency, what, value, sigma, oldValue, oldSigma)
			}
		}
		agree("frequency", m.Frequency, m.FrequencyError, old.Frequency, old.FrequencyError)
		agree("growth rate", m.GrowthRate, m.GrowthRateError, old.GrowthRate, old.GrowthRateError)
		agree("amplitude", m.Amplitudes[0], m.AmplitudeErrors[0], old.Amplitudes[0], old.AmplitudeErrors[0])
	}
}

// goesOn holds a spectrum of more samples against the signal's formula, and
// holds that the stored samples still count in it.
func goesOn(t *testing.T, r record, got, before *sdk.Spectrum) {
	t.Helper()
	if got.Offset != before.Offset+more || got.Samples < before.Samples+more*9/10 {
		t.Errorf("%d more samples lead from %d at offset %d to %d at %d", more, before.Samples, before.Offset, got.Samples, got.Offset)
	}
	if got.Rows < before.Rows*9/10 {
		t.Errorf("%d rows count, and %d did", got.Rows, before.Rows)
	}
	// Where the past is forgotten, the errors are those of other samples.
	forgets := r.settings.GetWindow() > 0 || r.settings.GetHalfLife() > 0
	for _, c := range r.components {
		m, old := nearest(t, got, c), nearest(t, before, c)
		right := math.Abs(m.Frequency-c.frequency) <= 5*m.FrequencyError
		if !right || m.Id != old.Id || !forgets && m.FrequencyError > 2*old.FrequencyError {
			t.Errorf("mode %d at %g Hz is now mode %d at %.9g ± %.2g, and its error was %.2g", old.Id, c.frequency, m.Id, m.Frequency, m.FrequencyError, old.FrequencyError)
		}
	}
}
