package stream

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"flag"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

var update = flag.Bool("update", false, "write the stored sessions in testdata; never for a format that has been released")

func importFile(t testing.TB, m *Manager, file []byte) error {
	pieces := slices.Collect(slices.Chunk(file, 1000))
	_, err := m.Import(t.Context(), func() (piece []byte, err error) {
		if len(pieces) == 0 {
			return nil, io.EOF
		}
		piece, pieces = pieces[0], pieces[1:]
		return piece, nil
	}, func(string) (string, error) { return "imported", nil })
	return err
}

// seal gives a checkpoint's bytes the checksum that lets them reach the decoder.
func seal(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(data), crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
}

func sampleFile(t testing.TB, settings analysis.Settings) []byte {
	s := create(t, newManager(t, Config{}), "a", settings)
	batch := analysis.Batch{Values: tone(0, 100)}
	for i := 0; settings.Step == nil && i < len(batch.Values); i++ {
		batch.Times = append(batch.Times, step*float64(i))
	}
	st.Must(t, write(t, s, InStep).Append(0, batch, func(Solution) {}))
	return export(t, s)
}

func TestEveryTruncationAndBitFlipIsRefused(t *testing.T) {
	file, m := sampleFile(t, small()), newManager(t, Config{})
	for at := 0; at < len(file); at += 1 + at/512 {
		st.Is(t, importFile(t, m, file[:at]), ErrDamaged)
		flipped := slices.Clone(file)
		flipped[at] ^= 1 << (at % 8)
		st.Is(t, importFile(t, m, flipped), ErrDamaged)
		if at < len(file)-checksumSize {
			st.Is(t, importFile(t, m, seal(file[:at])), ErrDamaged)
		}
	}
	st.Is(t, importFile(t, m, seal(file)), ErrDamaged) // bytes after the end
	if reserved, _ := m.Memory(); reserved != 0 {
		t.Errorf("refused files left %d bytes reserved", reserved)
	}
	st.Must(t, importFile(t, m, file))
}

func TestADamagedSessionIsSetAsideAndANewerOneIsNot(t *testing.T) {
	d := newDisk(t)
	file := sampleFile(t, small())
	info, _, err := decodeHeader(file)
	st.Must(t, err)
	summary := encodeSummary(info)
	info.Received++
	newer := slices.Clone(file[:len(file)-checksumSize])
	newer[len(magic)]++
	cases := map[string]store.Session{
		"cut":       {Summary: summary, Checkpoint: file[:len(file)/2]},
		"bad entry": {Summary: summary, Checkpoint: file, Records: [][]byte{{9, 0, 0, 0, 0, 0, 0, 0}}},
		"hole":      {Summary: summary, Checkpoint: file, Records: [][]byte{appendBatchEntry(nil, 101, analysis.Batch{Values: tone(0, 1)})}},
		"short log": {Summary: encodeSummary(info), Checkpoint: file},
	}
	for name, session := range cases {
		st.Put(t, d, name, session)
	}
	st.Put(t, d, "newer", store.Session{Summary: summary, Checkpoint: seal(newer)})
	st.Put(t, d, "sound", store.Session{Summary: summary, Checkpoint: file})

	m := d.start(t)
	for name := range cases {
		_, err := m.Open(t.Context(), name)
		st.IsCorrupt(t, err, name)
		_, err = m.Create(t.Context(), name, small())
		st.Is(t, err, store.ErrExists)
	}
	_, err = m.Open(t.Context(), "newer")
	st.Is(t, err, store.ErrVersion)
	solve(t, open(t, m, "sound"))
	infos, err := m.List(t.Context(), store.Page{Limit: 10})
	st.Must(t, err)
	for _, info := range infos {
		if _, isDamaged := cases[info.Name]; isDamaged != (info.Damage != "") {
			t.Errorf("%s is listed with damage %q", info.Name, info.Damage)
		}
	}
	st.Must(t, m.Delete(t.Context(), "cut"))
	create(t, m, "cut", small())
}

// FuzzCheckpoint holds that no file, even with a right checksum, makes the
// decoder panic or gives a session that does.
func FuzzCheckpoint(f *testing.F) {
	timed, forgetful, auto := small(), small(), small()
	timed.Step, forgetful.Window, auto.Method = nil, 0.5, analysis.Auto
	for _, settings := range []analysis.Settings{small(), timed, forgetful, auto} {
		file := sampleFile(f, settings)
		f.Add(file[:len(file)-checksumSize])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m := newManager(t, Config{MaxMemory: 64 << 20})
		if err := importFile(t, m, seal(data)); err != nil {
			if !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrLimit) && !errors.Is(err, store.ErrVersion) {
				t.Fatal(err)
			}
			return
		}
		s := open(t, m, "imported")
		export(t, s)
		s.state.Append(fuzzBatch(s.info.Settings))
		_, _ = s.state.Solve() // it may fail, but not panic
	})
}

func fuzzBatch(settings analysis.Settings) analysis.Batch {
	batch := analysis.Batch{Values: tone(0, 300*len(settings.Channels))}
	for i := 0; settings.Step == nil && i < 300; i++ {
		batch.Times = append(batch.Times, 1+step*float64(i))
	}
	return batch
}

// Sessions that format 1 stored must load, and go on, in every later version.
func TestFormat1(t *testing.T) {
	const checkpointed, logged, later = 3000, 200, 2000
	for _, method := range []analysis.Method{analysis.Exact, analysis.Auto} {
		t.Run(method.String(), func(t *testing.T) {
			settings := analysis.Settings{Channels: []string{"x"}, Step: new(step), TimeUnit: "s", Method: method, History: 2048}
			path := filepath.Join("testdata", "format1", method.String())
			if *update {
				d := newDisk(t)
				m := d.start(t)
				s := create(t, m, "a", settings)
				extend(t, write(t, s, InStep), checkpointed)
				st.Must(t, importFile(t, m, export(t, s)))
				extend(t, write(t, open(t, m, "imported"), InStep), logged)
				st.Must(t, m.Close())
				stored, err := st.Get(t, d, "imported")
				st.Must(t, err)
				writeFixture(t, path+".checkpoint.gz", stored.Checkpoint)
				writeFixture(t, path+".summary.gz", stored.Summary)
				writeFixture(t, path+".log.gz", slices.Concat(stored.Records...))
			}
			d := newDisk(t)
			checkpoint := readFixture(t, path+".checkpoint.gz")
			st.Put(t, d, "old", store.Session{
				Summary: readFixture(t, path+".summary.gz"), Checkpoint: checkpoint, Records: [][]byte{readFixture(t, path+".log.gz")},
			})
			m := d.start(t)
			st.Must(t, importFile(t, m, checkpoint))
			for name, samples := range map[string]uint64{"old": checkpointed + logged, "imported": checkpointed} {
				s := open(t, m, name)
				if info := s.Info(); info.Received != samples || info.Settings.Method != method || len(s.Histories()) == 0 {
					t.Fatalf("%s is %+v", name, info)
				}
				id := s.Histories()[0].ID
				extend(t, write(t, s, AtEnd), later)
				spectrum := solve(t, s).Spectrum
				mode := spectrum.Modes[0]
				if spectrum.Samples != int64(samples+later) || mode.ID != id || math.Abs(mode.Frequency-frequency) > 1e-9 || math.Abs(mode.Amplitudes[0]-1) > 1e-3 {
					t.Errorf("%s goes on to %d samples and %+v", name, spectrum.Samples, mode)
				}
			}
		})
	}
}

func writeFixture(t *testing.T, path string, data []byte) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(data)
	st.Must(t, errors.Join(err, w.Close(), os.MkdirAll(filepath.Dir(path), 0o755)))
	st.Must(t, os.WriteFile(path, packed.Bytes(), 0o644))
}

func readFixture(t *testing.T, path string) []byte {
	packed, err := os.ReadFile(path)
	st.Must(t, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	st.Must(t, err)
	data, err := io.ReadAll(r)
	st.Must(t, err)
	return data
}
