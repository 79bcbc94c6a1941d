package jetstream

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

func TestAFullStreamCanBeReadAndEmptied(t *testing.T) {
	for _, limited := range []string{"stream", "server"} {
		t.Run(limited, func(t *testing.T) {
			const room = 2 << 20
			url := startNATS(t, func(o *server.Options) {
				if limited == "server" {
					o.JetStreamMaxStore = room
				}
			}).ClientURL()
			first := open(t, url, "a:1")
			if limited == "stream" {
				config := first.stream.CachedInfo().Config
				config.MaxBytes = room
				_, err := first.js.UpdateStream(t.Context(), config)
				st.Must(t, err)
			}
			for _, name := range []string{"kept", "deleted"} {
				st.Must(t, first.Release(t.Context(), st.Put(t, first, name, st.Sample(1, 300_000))))
			}
			for size := room / 8; size > 0; {
				if _, err := first.put(t.Context(), first.subject(aside, "x"), make([]byte, size)); err != nil {
					st.Is(t, err, store.ErrFull)
					size /= 2
				}
			}

			a, b := open(t, url, "a:2"), open(t, url, "b:2")
			st.Holds(t, a, "kept", st.Sample(1, 300_000))
			st.Holds(t, b, "kept", st.Sample(1, 300_000))
			winner, loser := a.leaseOf("kept"), b.leaseOf("kept")
			lease, err := a.Acquire(t.Context(), "deleted")
			st.Must(t, err)
			st.Must(t, a.Delete(t.Context(), lease))
			_, err = b.Acquire(t.Context(), "deleted")
			st.Is(t, err, store.ErrNotFound)

			if limited == "stream" {
				before := state(t, a).Bytes
				st.Is(t, st.Append(t, a, winner, st.Bytes(2, room)), store.ErrFull)
				if after := state(t, a).Bytes; after != before {
					t.Errorf("a write that failed kept %d bytes", after-before)
				}
			}
			st.Must(t, st.Append(t, a, winner, []byte("first")))
			st.Is(t, st.Append(t, b, loser, []byte("second")), store.ErrLost)
			want := st.Sample(1, 300_000)
			want.Records = append(want.Records, []byte("first"))
			st.Holds(t, a, "kept", want)
		})
	}
}

func TestAListingFetchesTheNamesOnce(t *testing.T) {
	url := startNATS(t).ClientURL()
	a, b := open(t, url, "a:1"), open(t, url, "b:1")
	var want []string
	for i := range 20 {
		want = append(want, fmt.Sprintf("%02d", i))
		st.Put(t, a, want[i], st.Sample(1, 10))
	}
	requests, err := b.conn.SubscribeSync(jetstream.DefaultAPIPrefix + "STREAM.INFO.*")
	st.Must(t, err)
	st.Must(t, b.conn.Flush())
	var got []string
	for page := (store.Page{Limit: 2}); len(got) < 21; page.After = got[len(got)-1] {
		if len(got) == 10 {
			want = append(want, "late")
			st.Put(t, b, "late", st.Sample(1, 10))
		}
		listed, err := a.List(t.Context(), page)
		st.Must(t, err)
		if len(listed) == 0 {
			break
		}
		for _, entry := range listed {
			got = append(got, entry.Name)
		}
	}
	st.Must(t, b.conn.Flush())
	fetches := 0
	for request, err := requests.NextMsg(0); err == nil; request, err = requests.NextMsg(0) {
		if bytes.Contains(request.Data, []byte("subjects_filter")) {
			fetches++
		}
	}
	// Word of the late session may come after the count of subjects has shown it.
	if !slices.Equal(got, want) || fetches < 2 || fetches > 3 {
		t.Errorf("11 pages took %d fetches, and gave %q", fetches, got)
	}
}

func TestAStreamThatDoesNotSyncIsRefused(t *testing.T) {
	url := startNATS(t).ClientURL()
	s := open(t, url, "a:1")
	config := s.stream.CachedInfo().Config
	config.Name, config.Subjects, config.PersistMode = "async", []string{"async.*.*"}, jetstream.AsyncPersistMode
	_, err := s.js.CreateStream(t.Context(), config)
	st.Must(t, err)
	refused(t, Options{URL: url, Name: "async"}, "does not sync")
}
