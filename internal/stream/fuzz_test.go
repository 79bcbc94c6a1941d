package stream

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/store"
)

// fuzzed are settings of both kinds of estimator, with each kind of clock and
// each way to forget.
func fuzzed() (all []analysis.Settings) {
	for _, method := range []analysis.Method{analysis.Exact, analysis.Auto} {
		plain := small()
		plain.Method = method
		timed, windowed, fading := plain, plain, plain
		timed.Step, windowed.Window, fading.HalfLife = nil, 180, 100
		all = append(all, plain, timed, windowed, fading)
	}
	return all
}

// survives holds that no checkpoint, even with a right checksum, makes the decoder
// panic or gives a session that does.
func survives(t *testing.T, unsealed []byte) {
	m := newManager(t, Config{MaxMemory: 256 << 20})
	if err := importFile(t, m, seal(unsealed)); err != nil {
		if !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrUnreadable) && !errors.Is(err, ErrLimit) && !errors.Is(err, store.ErrVersion) {
			t.Fatal(err)
		}
		return
	}
	s := open(t, m, "imported")
	export(t, s)
	s.state.Append(toneBatch(s.info.Settings, int(s.info.Received%1e9), 600))
	s.state.Recent(10)
	if result, err := s.state.Solve(); err == nil { // it may fail, but not panic
		s.tracker.Track(result)
	}
}

// FuzzCheckpoint alters the checkpoints of young sessions in any way.
func FuzzCheckpoint(f *testing.F) {
	for _, settings := range fuzzed() {
		file := sampleFile(f, settings, 100)
		f.Add(file[:len(file)-checksumSize])
	}
	f.Fuzz(survives)
}

// FuzzCheckpointCounts alters those of sessions old enough to have chunks, stages and
// followed lines. Nearly all their bytes are samples and sums, so it aims at the
// rest: the counts, lengths, steps and flags.
func FuzzCheckpointCounts(f *testing.F) {
	if testing.Short() {
		f.Skip("long solves, on one goroutine")
	}
	var files [][]byte
	var counts [][]int
	for i, settings := range fuzzed() {
		file := sampleFile(f, settings, 20_000)
		var places []int
		for at := len(magic); at+8 <= len(file)-checksumSize; at++ {
			if word := binary.LittleEndian.Uint64(file[at:]); word < 1<<24 && file[at] != 0 {
				places = append(places, at)
			}
		}
		files, counts = append(files, file[:len(file)-checksumSize]), append(counts, places)
		f.Add(uint8(i), uint16(len(places)-1-i), int16(1), uint8(0))
	}
	f.Fuzz(func(t *testing.T, which uint8, place uint16, change int16, shift uint8) {
		i := int(which) % len(files)
		file := slices.Clone(files[i])
		field := file[counts[i][int(place)%len(counts[i])]:]
		binary.LittleEndian.PutUint64(field, binary.LittleEndian.Uint64(field)+uint64(change)<<(shift%64))
		survives(t, file)
	})
}
