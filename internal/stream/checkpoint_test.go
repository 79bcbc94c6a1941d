package stream

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func importFile(t testing.TB, m *Manager, file []byte) error { return importAs(t, m, "imported", file) }

func importAs(t testing.TB, m *Manager, name string, file []byte) error {
	pieces := slices.Collect(slices.Chunk(file, 1000))
	_, err := m.Import(t.Context(), func() (piece []byte, err error) {
		if len(pieces) == 0 {
			return nil, io.EOF
		}
		piece, pieces = pieces[0], pieces[1:]
		return piece, nil
	}, func(string) (string, error) { return name, nil })
	return err
}

// seal gives a checkpoint's bytes the checksum that lets them reach the decoder.
func seal(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(data), crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
}

// toneBatch returns count samples of the tone, in each channel of the settings.
func toneBatch(settings analysis.Settings, from, count int) (batch analysis.Batch) {
	for i, x := range tone(from, count) {
		for range settings.Channels {
			batch.Values = append(batch.Values, x)
		}
		if settings.Step == nil {
			batch.Times = append(batch.Times, step*float64(from+i))
		}
	}
	return batch
}

// sampleFile returns the export of a session that has been fed and solved.
func sampleFile(t testing.TB, settings analysis.Settings, count int) []byte {
	s := create(t, newManager(t, Config{}), "a", settings)
	st.Must(t, write(t, s, AtEnd).Append(0, toneBatch(settings, 0, count), nil))
	solve(t, s)
	return export(t, s)
}

func TestEveryTruncationAndBitFlipIsRefused(t *testing.T) {
	for _, method := range []analysis.Method{analysis.Exact, analysis.Auto} {
		settings := small()
		settings.Method = method
		t.Run(method.String(), func(t *testing.T) { refusesDamage(t, sampleFile(t, settings, 100)) })
	}
}

func refusesDamage(t *testing.T, file []byte) {
	m := newManager(t, Config{})
	for at := 0; at < len(file); at += 1 + at/512 {
		st.Is(t, importFile(t, m, file[:at]), ErrDamaged)
		flipped := slices.Clone(file)
		flipped[at] ^= 1 << (at % 8)
		st.Is(t, importFile(t, m, flipped), ErrDamaged)
		if at >= len(magic) && at < len(file)-checksumSize {
			st.Is(t, importFile(t, m, seal(file[:at])), ErrUnreadable)
		}
	}
	st.Is(t, importFile(t, m, seal(file)), ErrUnreadable) // bytes after the end
	if reserved, _ := m.Memory(); reserved != 0 {
		t.Errorf("refused files left %d bytes reserved", reserved)
	}
	st.Must(t, importFile(t, m, file))
}

// altered returns a checkpoint with a right checksum, in which the byte that
// lies skip bytes after a label is one higher.
func altered(t *testing.T, file []byte, label string, skip int) []byte {
	at := bytes.Index(file, []byte(label))
	if at < 0 {
		t.Fatalf("the checkpoint has no %q", label)
	}
	data := slices.Clone(file[:len(file)-checksumSize])
	data[at+len(label)+skip]++
	return seal(data)
}

func TestOnlyAFailedChecksumSetsASessionAside(t *testing.T) {
	d := newDisk(t)
	file := sampleFile(t, small(), 100)
	info, _, err := decodeHeader(file)
	st.Must(t, err)
	summary := encodeSummary(info)
	info.Received++
	refused := map[string]store.Session{
		"later section":  {Summary: summary, Checkpoint: altered(t, file, "hankel", 0)},
		"other constant": {Summary: summary, Checkpoint: altered(t, file, "hankel.chunks", 6)},
		"bad entry":      {Summary: summary, Checkpoint: file, Records: [][]byte{{9, 0, 0, 0, 0, 0, 0, 0}}},
		"hole":           {Summary: summary, Checkpoint: file, Records: [][]byte{appendBatchEntry(nil, 101, analysis.Batch{Values: tone(0, 1)})}},
		"short log":      {Summary: encodeSummary(info), Checkpoint: file},
	}
	for name, session := range refused {
		st.Put(t, d, name, session)
	}
	st.Put(t, d, "cut", store.Session{Summary: summary, Checkpoint: file[:len(file)/2]})
	st.Put(t, d, "newer", store.Session{Summary: summary, Checkpoint: altered(t, file, magic, 0)})
	wronged := st.Put(t, d, "wronged", store.Session{Summary: summary, Checkpoint: file})
	st.Must(t, d.SetAside(t.Context(), wronged, "malformed state: the sums are of other settings"))

	m := d.start(t)
	for name, session := range refused {
		_, err := m.Open(t.Context(), name)
		st.Is(t, err, ErrUnreadable)
		_, err = m.Create(t.Context(), name, small())
		st.Is(t, err, store.ErrExists)
		st.Holds(t, d, name, session)
	}
	for range 2 {
		_, err = m.Open(t.Context(), "cut")
		st.IsCorrupt(t, err, "cut")
	}
	_, err = m.Open(t.Context(), "newer")
	st.Is(t, err, store.ErrVersion)
	s := open(t, m, "wronged")
	extend(t, write(t, s, AtEnd), 10)
	st.Must(t, s.Flush(t.Context()))
	m = d.crash(t, m)
	infos, err := m.List(t.Context(), store.Page{Limit: 10})
	st.Must(t, err)
	for _, info := range infos {
		if (info.Name == "cut") != (info.Damage != "") {
			t.Errorf("%s is listed with damage %q", info.Name, info.Damage)
		}
	}
	if got := open(t, m, "wronged").Info().Durable; got != 110 {
		t.Errorf("the session that was set aside in error has %d samples", got)
	}
	st.Must(t, m.Delete(t.Context(), "cut"))
	create(t, m, "cut", small())
}
