package storetest

import (
	"errors"
	"sync"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
)

// Fenced fails the test unless every use of the lease is refused.
func Fenced(t testing.TB, s store.Store, lease store.Lease) {
	t.Helper()
	Is(t, s.Commit(t.Context(), []store.Write{{Lease: lease, Checkpoint: Bytes(1, 300000)}})[0], store.ErrLost)
	Is(t, Append(t, s, lease, []byte("stale")), store.ErrLost)
	_, err := s.Load(t.Context(), lease)
	Is(t, err, store.ErrLost)
	Is(t, s.SetAside(t.Context(), lease, "stale"), store.ErrLost)
	Is(t, s.Delete(t.Context(), lease), store.ErrLost)
	Must(t, s.Release(t.Context(), lease))
	<-lease.Lost()
}

func leases(t *testing.T, open Opener) {
	s := open()
	_, err := s.Acquire(t.Context(), "a")
	Is(t, err, store.ErrNotFound)
	_, err = s.Owner(t.Context(), "a")
	Is(t, err, store.ErrNotFound)

	first := Put(t, s, "a", Sample(1, 100))
	if again, err := s.Acquire(t.Context(), "a"); again != first || err != nil || first.Name() != "a" {
		t.Fatalf("the owner did not get its lease again: %v", err)
	}
	Must(t, s.Release(t.Context(), first))
	if address, err := s.Owner(t.Context(), "a"); address != "" || err != nil {
		t.Fatalf("a released session is owned by %q (%v)", address, err)
	}
	second, err := s.Acquire(t.Context(), "a")
	Must(t, err)
	Fenced(t, s, first)
	select {
	case <-second.Lost():
		t.Fatal("the old lease ended the new one")
	default:
	}
	Holds(t, s, "a", Sample(1, 100))
}

func fencedOverDelete(t *testing.T, open Opener) {
	s := open()
	old := Put(t, s, "a", Sample(1, 600000))
	Must(t, s.Delete(t.Context(), old))
	_, err := s.Acquire(t.Context(), "a")
	Is(t, err, store.ErrNotFound)
	Put(t, s, "a", Sample(2, 600000))
	Fenced(t, s, old)
	Holds(t, s, "a", Sample(2, 600000))
}

func oneCreatorWins(t *testing.T, open Opener) {
	s := open()
	errs := make([]error, 8)
	var creators sync.WaitGroup
	for i := range errs {
		creators.Go(func() { _, errs[i] = s.Create(t.Context(), "a", nil, Bytes(i, 100)) })
	}
	creators.Wait()
	winners := 0
	for i, err := range errs {
		if !errors.Is(err, store.ErrExists) {
			Must(t, err)
			Holds(t, s, "a", store.Session{Checkpoint: Bytes(i, 100)})
			winners++
		}
	}
	if winners != 1 {
		t.Errorf("%d calls created the session", winners)
	}
}

func closed(t *testing.T, open Opener) {
	s := open()
	lease := Put(t, s, "a", Sample(1, 100))
	Must(t, s.Close())
	Fenced(t, s, lease)
	_, err := s.Create(t.Context(), "b", nil, nil)
	Is(t, err, store.ErrClosed)
	_, err = s.Acquire(t.Context(), "a")
	Is(t, err, store.ErrClosed)
	_, err = s.List(t.Context(), store.Page{})
	Is(t, err, store.ErrClosed)

	s = open()
	Fenced(t, s, lease)
	Holds(t, s, "a", Sample(1, 100))
}
