// Package storetest is the conformance suite that every store.Store passes, and
// the helpers that tests of stores share.
package storetest

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/store"
)

// An Opener opens a store, each time on the same medium.
type Opener func() store.Store

// Run runs the suite. It calls medium for each test, for an empty medium whose
// stores are closed when the test ends.
func Run(t *testing.T, medium func(t *testing.T) Opener) {
	for name, test := range map[string]func(*testing.T, Opener){
		"FollowsModel":      followsModel,
		"LargeCheckpoint":   largeCheckpoint,
		"KeepsNoSlice":      keepsNoSlice,
		"Names":             names,
		"Lists":             lists,
		"ErrorPerSession":   errorPerSession,
		"Leases":            leases,
		"FencedOverDelete":  fencedOverDelete,
		"OneCreatorWins":    oneCreatorWins,
		"ConcurrentCommits": concurrentCommits,
		"SetAside":          setAside,
		"Reinstate":         reinstate,
		"Closed":            closed,
	} {
		t.Run(name, func(t *testing.T) { test(t, medium(t)) })
	}
}

// Bytes returns n bytes that depend only on the seed.
func Bytes(seed, n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(b)
	return b
}

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Is fails the test unless err matches want.
func Is(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got the error %v, want %v", err, want)
	}
}

// IsCorrupt fails the test unless err is a *store.CorruptError for the session.
func IsCorrupt(t testing.TB, err error, name string) {
	t.Helper()
	if corrupt, ok := errors.AsType[*store.CorruptError](err); !ok || corrupt.Name != name || corrupt.Reason == "" {
		t.Fatalf("got the error %v, want %q to be damaged", err, name)
	}
}

// Put creates the session, with a commit for each record.
func Put(t testing.TB, s store.Store, name string, session store.Session) store.Lease {
	t.Helper()
	lease, err := s.Create(t.Context(), name, session.Summary, session.Checkpoint)
	Must(t, err)
	for _, record := range session.Records {
		Must(t, Append(t, s, lease, record))
	}
	return lease
}

// Append commits one record.
func Append(t testing.TB, s store.Store, lease store.Lease, record []byte) error {
	return s.Commit(t.Context(), []store.Write{{Lease: lease, Records: [][]byte{record}}})[0]
}

// Get acquires and loads a session.
func Get(t testing.TB, s store.Store, name string) (store.Session, error) {
	lease, err := s.Acquire(t.Context(), name)
	if err != nil {
		return store.Session{}, err
	}
	return s.Load(t.Context(), lease)
}

// Equal reports whether two sessions hold the same bytes.
func Equal(a, b store.Session) bool {
	return bytes.Equal(a.Summary, b.Summary) && bytes.Equal(a.Checkpoint, b.Checkpoint) &&
		slices.EqualFunc(a.Records, b.Records, bytes.Equal)
}

// Holds fails the test unless the store holds just that under the name.
func Holds(t testing.TB, s store.Store, name string, want store.Session) {
	t.Helper()
	got, err := Get(t, s, name)
	Must(t, err)
	if !Equal(got, want) {
		t.Fatalf("%q is not as written: summary %.20q, a checkpoint of %d bytes and %d records; want %.20q, %d and %d", name,
			got.Summary, len(got.Checkpoint), len(got.Records), want.Summary, len(want.Checkpoint), len(want.Records))
	}
}

// Sample returns a session with a checkpoint of the given size and a few records.
func Sample(seed, size int) store.Session {
	return store.Session{
		Summary:    Bytes(4*seed, 40),
		Checkpoint: Bytes(4*seed+1, size),
		Records:    [][]byte{Bytes(4*seed+2, 4000), Bytes(4*seed+3, 100)},
	}
}
