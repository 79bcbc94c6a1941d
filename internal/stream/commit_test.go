package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil"
)

// A choosy store is a real one that refuses some writes.
type choosy struct {
	store.Store
	mu     sync.Mutex
	refuse func(store.Write) error
}

func (c *choosy) Commit(ctx context.Context, writes []store.Write) []error {
	c.mu.Lock()
	defer c.mu.Unlock()
	errs := make([]error, len(writes))
	for i, write := range writes {
		errs[i] = c.refuse(write)
		if errs[i] == nil {
			errs[i] = c.Store.Commit(ctx, writes[i:i+1])[0]
		}
	}
	return errs
}

func wide(channels, delays, stride int) analysis.Settings {
	settings := small()
	settings.Channels, settings.Delays, settings.Stride = nil, []int{delays}, stride
	for c := range channels {
		settings.Channels = append(settings.Channels, fmt.Sprint("x", c))
	}
	return settings
}

func TestSettingsWhoseCheckpointCannotBeWrittenAreRefused(t *testing.T) {
	const memory = 64 << 30
	d, huge := newDisk(t), wide(137, 32, 16)
	m := newManager(t, Config{Store: d, MaxMemory: memory, CommitInterval: time.Hour})
	_, err := m.Create(t.Context(), "a", huge)
	if !errors.Is(err, ErrLimit) || errors.Is(err, ErrFullNow) || !strings.Contains(err.Error(), "checkpoint of 2.4 GiB") {
		t.Errorf("got %v", err)
	}
	create(t, m, "wide, and at stride 1", wide(32, 128, 1))

	// With no store they work, and one that is stored already goes on by its log.
	file := export(t, create(t, newManager(t, Config{MaxMemory: memory}), "a", huge))
	st.Must(t, importFile(t, m, file))
	m = newManager(t, Config{Store: d, MaxMemory: memory, CommitInterval: time.Hour})
	s := open(t, m, "imported")
	s.journal.logLimit = 0
	for k := range 3 {
		st.Must(t, write(t, s, AtEnd).Append(uint64(10*k), toneBatch(huge, 10*k, 10), nil))
		st.Must(t, s.Flush(t.Context()))
		if d.drain()[0][0].Checkpoint != nil {
			t.Error("a checkpoint was written")
		}
	}
}

func TestStoredBytesAreThoseOfACheckpoint(t *testing.T) {
	for _, settings := range []analysis.Settings{wide(12, 8, 4), wide(6, 32, 1), wide(3, 20, 50)} {
		s := create(t, newManager(t, Config{}), "a", settings)
		var largest float64
		for at := 0; at < 12_000; at += 100 {
			st.Must(t, write(t, s, AtEnd).Append(uint64(at), toneBatch(settings, at, 100), nil))
			largest = max(largest, float64(len(export(t, s))))
		}
		// The clock's context and the samples that await a block make up the rest.
		said := float64(s.info.Settings.StoredBytes())
		if rest := 8 * 2400 * float64(len(settings.Channels)); largest < 0.9*said || largest > 1.1*said+rest {
			t.Errorf("%d channels make a checkpoint of %g bytes, said to be %g", len(settings.Channels), largest, said)
		}
	}
}

func TestASessionThatOutgrowsTheStoreGoesOnByItsLogOrSaysSo(t *testing.T) {
	var log testutil.Buffer
	d := &choosy{Store: newDisk(t), refuse: func(w store.Write) error {
		if w.Checkpoint != nil {
			return store.ErrInvalid
		}
		return nil
	}}
	m := newManager(t, Config{Store: d, CommitInterval: time.Hour, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	settings := small()
	settings.History = 1 << 16
	s := create(t, m, "a", settings)
	w := write(t, s, AtEnd)
	const logged = 3 * minLogLimit / 8
	for range 48 {
		extend(t, w, logged/48)
		st.Must(t, s.Flush(t.Context()))
	}
	extend(t, w, 1_000_000) // more than is kept for the log
	st.Is(t, s.Flush(t.Context()), ErrLimit)
	<-w.Context().Done()
	if cause := context.Cause(w.Context()); !strings.Contains(cause.Error(), "outgrown") || !strings.Contains(log.String(), `ended" session=a`) {
		t.Errorf("the writer was told %v, and the log is %s", cause, log.String())
	}
	if got := open(t, m, "a").Info().Received; got != logged {
		t.Errorf("%d samples came back, of %d", got, logged)
	}
}

func TestAFailingCheckpointIsLoggedAndWaitsWhileOthersGoOn(t *testing.T) {
	var log testutil.Buffer
	var tries []time.Time
	var size int
	d := &choosy{Store: newDisk(t), refuse: func(w store.Write) error {
		if w.Lease.Name() != "large" || len(tries) == 3 {
			return nil
		}
		tries, size = append(tries, time.Now()), w.Size()
		return errors.New("a fault of the disk")
	}}
	m := newManager(t, Config{Store: d, CommitInterval: time.Millisecond, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	settings := small()
	settings.History = 1 << 18
	large, other := create(t, m, "large", settings), create(t, m, "other", small())
	d.mu.Lock()
	extend(t, write(t, large, AtEnd), 1<<18)
	d.mu.Unlock()
	w := write(t, other, AtEnd)
	testutil.Eventually(t, "the large session is durable", func() bool {
		extend(t, w, 10)
		st.Must(t, other.Flush(t.Context()))
		return large.Info().Durable == 1<<18
	})
	st.Must(t, m.Close())
	if wait := tries[2].Sub(tries[1]).Seconds(); wait < 0.9*float64(size)/retryBytesPerSecond {
		t.Errorf("a checkpoint of %d bytes was tried again after %g s", size, wait)
	}
	if text := log.String(); strings.Count(text, `session=large error="a fault of the disk"`) != 1 || !strings.Contains(text, `again" session=large`) {
		t.Errorf("the log is %s", text)
	}
}

func TestALiveSessionHealsWhatIsStoredOrItsWriterIsTold(t *testing.T) {
	for _, heals := range []bool{true, false} {
		real := newDisk(t)
		d := &choosy{Store: real, refuse: func(w store.Write) error {
			if w.Heal && !heals {
				return &store.CorruptError{Name: "a", Reason: "for good"}
			}
			return nil
		}}
		m := newManager(t, Config{Store: d, CommitInterval: time.Hour})
		s := create(t, m, "a", small())
		w := write(t, s, AtEnd)
		st.Must(t, d.SetAside(t.Context(), s.lease, "a checksum does not match"))
		extend(t, w, 100)
		err := s.Flush(t.Context())
		if !heals {
			st.IsCorrupt(t, err, "a")
			<-w.Context().Done()
			st.IsCorrupt(t, context.Cause(w.Context()), "a")
			continue
		}
		st.Must(t, err)
		if again := open(t, real.crash(t, m), "a"); !bytes.Equal(stateBytes(again.state), stateBytes(s.state)) || d.Status().Damaged != 0 {
			t.Errorf("the session came back as %+v, with status %+v", again.Info(), d.Status())
		}
	}
}

func TestRetentionDeletesWhatIsOldAndUnused(t *testing.T) {
	d := newDisk(t)
	info, _, err := decodeHeader(sampleFile(t, small(), 100))
	st.Must(t, err)
	for _, config := range []Config{{}, {Store: d}} {
		config.Retention = time.Hour
		m := newManager(t, config)
		for name, age := range map[string]time.Duration{"fresh": 59, "old": 61, "old, in use": 61, "old, stored": 61} {
			info.Name, info.Received, info.Digest, info.Updated = name, 0, Digest{}, time.Now().Add(-age*time.Minute)
			_, err := m.add(t.Context(), info, nil)
			st.Must(t, err)
		}
		want := []string{"fresh", "old, in use"}
		open(t, m, "old, in use")
		if config.Store != nil {
			m.evict(t.Context(), m.find("old, stored"))
			st.Must(t, d.SetAside(t.Context(), st.Put(t, d, "set aside", store.Session{Summary: encodeSummary(info)}), "a reason"))
			want = append(want, "set aside")
		}
		st.Must(t, m.deleteExpired())
		infos, err := m.List(t.Context(), store.Page{Limit: 10})
		st.Must(t, err)
		if !slices.EqualFunc(infos, want, func(info Info, name string) bool { return info.Name == name }) {
			t.Errorf("left are %+v", infos)
		}
	}
}
