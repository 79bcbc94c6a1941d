package stream

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil"
)

// Whatever is resent, and whenever the server crashes or the disk fails, the
// state ends as that of the samples taken once, to the bit.
func TestExactlyOnceThroughCrashes(t *testing.T) {
	const total, runLength = 40_000, 9_000
	for seed := range uint64(4) {
		r := rand.New(rand.NewPCG(seed, 0))
		settings := small()
		settings.Channels, settings.History = []string{"x", "y"}, 4096
		all := analysis.Batch{Values: make([]float64, 2*total)}
		for i := range all.Values {
			all.Values[i] = r.NormFloat64()
		}
		if seed%2 == 1 {
			settings.Step = nil
			for i := range total {
				all.Times = append(all.Times, step*(float64(i)+0.1*r.Float64()))
			}
		}
		part := func(from, to int) analysis.Batch {
			_, tail := cut(all, from, 2)
			batch, _ := cut(tail, to-from, 2)
			batch.NewRun = from%runLength == 0
			return batch
		}
		want, err := analysis.New(settings)
		st.Must(t, err)
		var digest Digest
		for from := 0; from < total; from += runLength {
			batch := part(from, min(from+runLength, total))
			want.Append(batch)
			digest = digest.extend(uint64(from), batch)
		}

		d := newDisk(t)
		m := d.start(t)
		s := create(t, m, "a", settings)
		w := write(t, s, AtEnd)
		for at := 0; at < total; at = int(s.Info().Received) {
			from := max(at-r.IntN(2)*r.IntN(50), at/runLength*runLength)
			to := min(from+1+r.IntN(1<<r.IntN(13)), (from/runLength+1)*runLength, total)
			st.Must(t, w.Append(uint64(from), part(from, to), nil))
			switch r.IntN(10) {
			case 0, 1, 2:
				st.Must(t, s.Flush(t.Context()))
			case 3:
				durable := s.Info().Durable
				d.fail(store.ErrFull)
				_ = s.Flush(t.Context())
				d.fail(nil)
				if got := s.Info().Durable; got != durable {
					t.Fatalf("a failed commit moved the durable offset from %d to %d", durable, got)
				}
			case 4:
				durable := s.Info().Durable
				m = d.crash(t, m)
				s = open(t, m, "a")
				w = write(t, s, AtEnd)
				if got := s.Info().Received; got != durable {
					t.Fatalf("%d samples were durable, and %d came back", durable, got)
				}
			}
		}
		st.Must(t, m.Close())
		s = open(t, d.start(t), "a")
		if info := s.Info(); info.Received != total || info.Digest != digest || !bytes.Equal(stateBytes(s.state), stateBytes(want)) {
			t.Errorf("seed %d: the session differs from an unbroken one: %+v", seed, info)
		}
	}
}

func TestTheCheaperWriteIsChosen(t *testing.T) {
	d := newDisk(t)
	settings := small()
	settings.History = 1 << 16
	s := create(t, d.start(t), "a", settings)
	w := write(t, s, AtEnd)
	commit := func(samples int) store.Write {
		extend(t, w, samples)
		st.Must(t, s.Flush(t.Context()))
		return d.drain()[0][0]
	}
	fast := commit(1_000_000)
	if fast.Checkpoint == nil || fast.Size() > 1_000_000 {
		t.Errorf("8 MB of samples were written as %d bytes, not as a checkpoint", fast.Size())
	}
	if slow := commit(500); slow.Checkpoint != nil || slow.Size() > 4100 {
		t.Errorf("4 kB of samples were written as %d bytes", slow.Size())
	}
	logged := 0
	for next := commit(10_000); next.Checkpoint == nil; next = commit(10_000) {
		if logged += next.Size(); logged > 3<<20 {
			t.Fatal("the log is never replaced by a checkpoint")
		}
	}
	if logged < fast.Size() {
		t.Errorf("a log of %d bytes was replaced by a checkpoint of %d", logged, fast.Size())
	}
}

func TestManySessionsShareACommit(t *testing.T) {
	d := newDisk(t)
	m := d.start(t)
	for i := range 20 {
		extend(t, write(t, create(t, m, fmt.Sprint(i), small()), AtEnd), 10)
	}
	st.Must(t, m.Close())
	if commits := d.drain(); len(commits) != 1 || len(commits[0]) != 20 {
		t.Errorf("20 sessions took %d commits", len(commits))
	}
}

func TestAFastWriterHurriesTheCommit(t *testing.T) {
	s := create(t, newDisk(t).start(t), "a", small())
	extend(t, write(t, s, AtEnd), hurryAfter/8)
	testutil.Eventually(t, "the samples are durable", func() bool { return s.Info().Durable == hurryAfter/8 })
}

func TestAFullDiskLosesNothingAndHoldsNoMoreMemory(t *testing.T) {
	d := newDisk(t)
	m := newManager(t, Config{Store: d, CommitInterval: time.Millisecond})
	s := create(t, m, "a", small())
	w := write(t, s, AtEnd)
	extend(t, w, 100)
	st.Must(t, s.Flush(t.Context()))
	d.fail(store.ErrFull)
	for range 100 {
		extend(t, w, 100)
		st.Is(t, s.Flush(t.Context()), store.ErrFull)
	}
	s.mu.Lock()
	pending := len(s.journal.pending)
	s.mu.Unlock()
	if info := s.Info(); info.Durable != 100 || info.Received != 10_100 || int64(pending) > s.footprint.state/2 {
		t.Errorf("with the disk full: %+v, and %d bytes waiting", info, pending)
	}
	d.fail(nil)
	testutil.Eventually(t, "all is durable", func() bool { return s.Info().Durable == 10_100 })
	if got := open(t, d.crash(t, m), "a").Info().Received; got != 10_100 {
		t.Errorf("%d samples came back", got)
	}
}

func TestHistoriesAndFinishingSurviveACrash(t *testing.T) {
	d := newDisk(t)
	m := d.start(t)
	settings := small()
	settings.History = 4096
	s := create(t, m, "a", settings)
	extend(t, write(t, s, InStep), 200)
	st.Must(t, s.Finish(t.Context()))
	before, histories := s.Info(), s.Histories()
	s = open(t, d.crash(t, m), "a")
	if after := s.Info(); !after.Finished || after.Verdict != before.Verdict || !after.Updated.Equal(before.Updated) {
		t.Errorf("got %+v, want %+v", after, before)
	}
	if len(histories) == 0 || !reflect.DeepEqual(s.Histories(), histories) {
		t.Errorf("got histories %v, want %v", s.Histories(), histories)
	}
}

func TestIdleSessionsLeaveMemoryAndReturn(t *testing.T) {
	m := newManager(t, Config{Store: newDisk(t), CommitInterval: time.Hour, IdleAfter: time.Millisecond})
	feed := func(name string) (s *Session) {
		s = create(t, m, name, small())
		w := write(t, s, AtEnd)
		extend(t, w, 100)
		w.Close()
		return s
	}
	used, idle := feed("used"), feed("idle")
	idle.Release()
	testutil.Eventually(t, "only the session in use is in memory", func() bool {
		reserved, _ := m.Memory()
		return reserved == used.footprint.state && m.find("used") == used
	})
	if got := open(t, m, "idle").Info(); got.Received != 100 || got.Durable != 100 {
		t.Errorf("the idle session came back as %+v", got)
	}
}

func TestUnusedSessionsMakeRoom(t *testing.T) {
	settings, err := small().Resolve()
	st.Must(t, err)
	size := footprintOf(settings)
	m := newManager(t, Config{Store: newDisk(t), MaxMemory: 2*size.state + size.solve})
	a, _ := create(t, m, "a", settings), create(t, m, "b", settings)
	w := write(t, a, AtEnd)
	extend(t, w, 100)
	w.Close()
	_, err = m.Create(t.Context(), "c", settings)
	st.Is(t, err, ErrLimit)
	a.Release()
	create(t, m, "c", settings).Release()
	if got := solve(t, open(t, m, "a")).Offset; got != 100 {
		t.Errorf("the session that gave way came back with %d samples", got)
	}
}

func TestALostLeaseEndsTheSessionsCalls(t *testing.T) {
	d := newDisk(t)
	m := d.start(t)
	s := create(t, m, "a", small())
	w := write(t, s, AtEnd)
	extend(t, w, 100)
	st.Must(t, s.Flush(t.Context()))
	extend(t, w, 50)
	st.Must(t, d.Release(t.Context(), s.lease))
	<-w.Context().Done()
	st.Is(t, w.Append(150, analysis.Batch{Values: tone(150, 1)}, nil), store.ErrLost)
	if got := open(t, m, "a").Info().Received; got != 100 {
		t.Errorf("the session has %d samples, not the 100 that are stored", got)
	}
}
