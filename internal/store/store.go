// Package store defines where sessions are kept and who may write them. It
// knows nothing of what the stored bytes mean.
//
// A stored session is a small summary, a checkpoint, and the log of records
// appended since that checkpoint. Package bolt keeps them in a local file, and
// package jetstream in a NATS cluster that replicas share.
package store

import "context"

// Limits on what a store takes.
const (
	MaxNameBytes    = 128      // a session's name
	MaxSummaryBytes = 65 << 10 // a summary; keep it far smaller, as every write carries it
	MaxWriteBytes   = 2 << 30  // the checkpoint and records of one write
)

// Store keeps sessions. Its methods are safe for concurrent use, and keep no
// slice that they are given. A call that returns nil has reached the disk.
type Store interface {
	// Create stores a new session and returns its lease. It fails with
	// ErrExists if the name is taken, by a damaged session too.
	Create(ctx context.Context, name string, summary, checkpoint []byte) (Lease, error)

	// Acquire makes this replica the owner of a session that has no live
	// owner. If this replica is the owner already, it confirms that with the
	// store and returns the same Lease (==) as before; a different Lease means
	// that any state held in memory is stale. It fails with ErrNotFound, or
	// with an *OwnedError that says where the owner is. It can take a few
	// seconds when the owner has stopped answering.
	Acquire(ctx context.Context, name string) (Lease, error)

	// Owner returns the address of the session's live owner, which may be this
	// replica, or "" if it has none or the store is not shared. It fails with
	// ErrNotFound.
	Owner(ctx context.Context, name string) (address string, err error)

	// Load reads a session. If the stored bytes are damaged, it sets the
	// session aside and fails with a *CorruptError, as it does from then on.
	Load(ctx context.Context, lease Lease) (Session, error)

	// Commit applies writes to any number of sessions, each at most once in a
	// call, and returns one error, or nil, for each. A write is atomic.
	//
	// After ErrLost, drop the session from memory. After any other error,
	// write again, with whatever has come in since: the next write replaces
	// the failed one, so nothing is stored twice. Only if there is no next
	// write may a later Load find that the failed one was applied after all.
	Commit(ctx context.Context, writes []Write) []error

	// SetAside marks a session as damaged, for a caller whose own checksum fails
	// on what Load returned. Its bytes are never overwritten. It keeps its name,
	// and is listed with the reason, until it is deleted.
	SetAside(ctx context.Context, lease Lease, reason string) error

	// Reinstate is Load for a session that was set aside. If the store's checksums
	// hold, and sound approves of the bytes, it lifts the mark and returns them.
	// Otherwise it changes nothing, and fails with a *CorruptError.
	Reinstate(ctx context.Context, lease Lease, sound func(Session) bool) (Session, error)

	// Release ends the lease, so that another replica can take the session at
	// once. Releasing a lease that has ended does nothing.
	Release(ctx context.Context, lease Lease) error

	// Delete removes a session and ends its lease. The bytes of a damaged
	// session are kept out of the way, and its name becomes free.
	Delete(ctx context.Context, lease Lease) error

	// List returns sessions in the byte order of their names. A page shorter
	// than the limit is the last.
	List(ctx context.Context, page Page) ([]Entry, error)

	// Count returns the number of sessions, those of all replicas together.
	Count(ctx context.Context) (int, error)

	// Status says how the store is doing. It does not block.
	Status() Status

	// Close ends every lease, at a cost that does not grow with their number.
	Close() error
}

// Lease is the sole right to write one session. It needs no renewing. Once
// another replica has taken the session, every use of it fails with ErrLost.
type Lease interface {
	// Name returns the session's name.
	Name() string
	// Lost is closed when the lease is known to have ended, for any reason.
	Lost() <-chan struct{}
}

// Session is what is stored under one name.
type Session struct {
	Summary    []byte
	Checkpoint []byte
	Records    [][]byte // those appended since the checkpoint, oldest first
}

// Write is one atomic change to a session.
type Write struct {
	Lease      Lease
	Summary    []byte   // if not nil, replaces the summary
	Checkpoint []byte   // if not nil, replaces the checkpoint and empties the log
	Records    [][]byte // appended to the log, after any checkpoint
	// Heal, with a summary and a checkpoint, lets a store replace a session that
	// was damaged while its lease was held. It keeps the old bytes as Delete does.
	Heal bool
}

// Size returns the number of bytes in the write's checkpoint and records.
func (w Write) Size() int {
	size := len(w.Checkpoint)
	for _, record := range w.Records {
		size += len(record)
	}
	return size
}

// Page selects sessions to list.
type Page struct {
	Prefix string // only names that start with this
	After  string // only names that sort after this: the last of the page before
	Limit  int    // at most this many; zero means all
}

// Entry is one session in a listing.
type Entry struct {
	Name    string
	Summary []byte // nil if it is the summary that is damaged
	Damage  string // why the session was set aside; empty for a sound one
}

// Status is the health of a store.
type Status struct {
	// Err is why writes are failing, or nil if they are not.
	Err error
	// Damaged is the number of sessions that this process knows to be set
	// aside and not yet deleted.
	Damaged int
	// Repairs counts the damaged files that are kept from repairs, and LossyRepairs
	// those of them from which a session, or its last writes, may not have been saved.
	Repairs, LossyRepairs int
}
