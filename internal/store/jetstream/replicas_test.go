package jetstream

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
	"github.com/koopstream/koopstream/internal/testutil"
)

func ownedBy(t *testing.T, s *Store, name, address string) {
	t.Helper()
	_, err := s.Acquire(t.Context(), name)
	if owned, ok := errors.AsType[*store.OwnedError](err); !ok || owned.Address != address {
		t.Fatalf("got %v, want the owner %s", err, address)
	}
	if got, err := s.Owner(t.Context(), name); got != address || err != nil {
		t.Fatalf("the owner is %q (%v), want %s", got, err, address)
	}
}

func TestHandOver(t *testing.T) {
	t.Parallel()
	url := startNATS(t).ClientURL()
	a, b := open(t, url, "a:1"), open(t, url, "b:1")
	lease := st.Put(t, a, "s", st.Sample(1, 300_000))
	ownedBy(t, b, "s", "a:1")
	_, err := b.Create(t.Context(), "s", nil, nil)
	st.Is(t, err, store.ErrExists)
	st.Must(t, a.Release(t.Context(), lease))
	st.Holds(t, b, "s", st.Sample(1, 300_000))
	ownedBy(t, a, "s", "b:1")
}

func TestOneSuccessorOfDeadOwner(t *testing.T) {
	t.Parallel()
	url := startNATS(t).ClientURL()
	dead := open(t, url, "dead:1")
	st.Put(t, dead, "s", st.Sample(1, 300_000))
	dead.conn.Close()

	replicas, errs := make([]*Store, 4), make([]error, 4)
	var race sync.WaitGroup
	for i := range replicas {
		replicas[i] = open(t, url, fmt.Sprint("replica:", i))
		race.Go(func() { _, errs[i] = replicas[i].Acquire(t.Context(), "s") })
	}
	race.Wait()
	address, err := replicas[0].Owner(t.Context(), "s")
	st.Must(t, err)
	for i, s := range replicas {
		if s.address == address {
			st.Must(t, errs[i])
			st.Holds(t, s, "s", st.Sample(1, 300_000))
		} else if owned, ok := errors.AsType[*store.OwnedError](errs[i]); !ok || owned.Address != address {
			t.Errorf("replica %d got %v, though %s won", i, errs[i], address)
		}
	}
}

// The woken owner's writes are under way before it can hear of its successor.
func TestPausedOwnerIsFenced(t *testing.T) {
	t.Parallel()
	nats := startNATS(t)
	link := newLink(t, nats)
	a, b := open(t, link.url, "a:1"), open(t, nats.ClientURL(), "b:1")
	leases := map[string]store.Lease{}
	for _, name := range []string{"appended", "checkpointed", "deleted", "made again", "idle"} {
		leases[name] = st.Put(t, a, name, st.Sample(1, 300_000))
	}

	link.toReplica.Lock()
	want := st.Sample(1, 300_000)
	want.Records = append(want.Records, []byte("successor"))
	for name := range leases {
		lease, err := b.Acquire(t.Context(), name)
		st.Must(t, err)
		st.Must(t, st.Append(t, b, lease, []byte("successor")))
		if name == "deleted" || name == "made again" {
			st.Must(t, b.Delete(t.Context(), lease))
		}
	}
	st.Put(t, b, "made again", want)
	sent, outcome := a.conn.Stats().OutMsgs, make(chan []error)
	go func() {
		outcome <- a.Commit(t.Context(), []store.Write{
			{Lease: leases["appended"], Records: [][]byte{[]byte("stale")}},
			{Lease: leases["checkpointed"], Checkpoint: []byte("stale")},
			{Lease: leases["deleted"], Checkpoint: []byte("stale")},
			{Lease: leases["made again"], Checkpoint: st.Bytes(2, 300_000)},
		})
	}()
	testutil.Eventually(t, "the writes are sent", func() bool { return a.conn.Stats().OutMsgs >= sent+4 || !a.conn.IsConnected() })
	link.toReplica.Unlock()
	for _, err := range <-outcome {
		st.Is(t, err, store.ErrLost)
	}

	<-leases["idle"].Lost()
	for name, lease := range leases {
		st.Fenced(t, a, lease)
		if name != "deleted" {
			st.Holds(t, b, name, want)
		}
	}
	_, err := b.Acquire(t.Context(), "deleted")
	st.Is(t, err, store.ErrNotFound)
}

func TestPatrolFindsUnannouncedTakeover(t *testing.T) {
	t.Parallel()
	url := startNATS(t).ClientURL()
	a, b := open(t, url, "a:1"), open(t, url, "b:1")
	lease := st.Put(t, a, "s", store.Session{})
	h, err := b.head(t.Context(), "s")
	st.Must(t, err)
	st.Must(t, b.newLease("s", h).note(t.Context(), func(*entry) {}))
	testutil.Eventually(t, "the old lease ends", func() bool { return a.leaseOf("s") == nil })
	st.Fenced(t, a, lease)
}

func TestWriteWhoseAnswerIsLostIsReplaced(t *testing.T) {
	t.Parallel()
	for name, failed := range map[string]store.Write{
		"append":     {Summary: []byte("failed"), Records: [][]byte{[]byte("failed")}},
		"checkpoint": {Summary: []byte("failed"), Checkpoint: []byte("failed")},
	} {
		t.Run(name, func(t *testing.T) {
			nats := startNATS(t)
			link := newLink(t, nats)
			s, observer := open(t, link.url, "a:1"), open(t, nats.ClientURL(), "b:1")
			want := store.Session{Summary: []byte("sound"), Checkpoint: st.Bytes(1, 300_000)}
			failed.Lease = st.Put(t, s, "s", want)

			link.toReplica.Lock()
			ctx, giveUp := context.WithCancel(t.Context())
			outcome := make(chan error)
			go func() { outcome <- s.Commit(ctx, []store.Write{failed})[0] }()
			testutil.Eventually(t, "the write has landed", func() bool {
				h, err := observer.head(t.Context(), "s")
				return err == nil && string(h.summary) == "failed"
			})
			giveUp()
			st.Is(t, <-outcome, store.ErrUnavailable)
			link.toReplica.Unlock()

			want.Records = [][]byte{[]byte("next")}
			st.Must(t, st.Append(t, s, failed.Lease, want.Records[0]))
			st.Must(t, s.Close())
			st.Holds(t, observer, "s", want)
		})
	}
}

// A write may still be trying when its stream is replaced by one with the same sequence numbers.
func TestWriteUnderWayStaysOutOfANewStream(t *testing.T) {
	s := open(t, startNATS(t).ClientURL(), "a")
	held, err := s.Create(t.Context(), "rig", []byte("summary"), []byte("checkpoint"))
	st.Must(t, err)
	s.markVanished(true)
	s.endVanished()
	l := held.(*lease)
	if err := l.swap(t.Context(), l.next()); !errors.Is(err, store.ErrLost) {
		t.Errorf("the write ended with %v, want %v", err, store.ErrLost)
	}
}
