// Package bolt keeps sessions in one bbolt file, for a server that stands
// alone. docs/storage.md gives the layout.
package bolt

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"go.etcd.io/bbolt"

	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
)

// What a data folder holds.
const (
	FileName   = "sessions.db"
	DamagedDir = "damaged" // damaged bytes, which nothing removes
	lockName   = "lock"
)

// lockWait lets a server that was just killed let go of the folder.
const lockWait = time.Second

// These are variables for the tests.
var (
	// stallAfter is how long a write may last before the store counts as failing.
	stallAfter = 8 * time.Second
	// closeWait is how long Close waits for a write.
	closeWait = 2 * time.Second
)

// Options are the settings of a Store.
type Options struct {
	// MaxBytes, if above zero, is the size at which the file counts as full.
	MaxBytes int
	// Compact has Open rewrite the file without its free pages.
	Compact bool
	// Logger is told of damage and of failing writes. It may be nil.
	Logger *slog.Logger
}

// Store is a store.Store in a local folder, which it locks.
type Store struct {
	dir      string
	maxBytes int
	lock     *flock.Flock
	logger   *slog.Logger
	health   *backend.Health
	repairs  repairCount

	// writing is full while changes are committed, or the file is repaired.
	writing chan struct{}
	// db is replaced under both writing and file, so either keeps it in place.
	file     sync.RWMutex
	db       *bbolt.DB
	mendFrom time.Time // before which no repair is tried; writing guards it

	// mu guards the fields below it, and is never held across a disk access.
	mu     sync.Mutex
	leases map[string]*lease // every session; nil for one without a lease
	queue  []*change
	closed bool

	resident atomic.Int64 // bytes touched since the mapped pages were let go
}

var _ store.Store = (*Store)(nil)

// Open opens the store in dir, and makes it if need be. It fails with
// store.ErrLocked if another process has it open. A file whose structure is
// damaged is moved to DamagedDir, after its sessions are copied to a new one.
func Open(dir string, options Options) (*Store, error) {
	logger := backend.Logger(options.Logger)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the data folder; name another with --data-dir: %w", err)
	}
	s := &Store{
		dir:      dir,
		maxBytes: options.MaxBytes,
		logger:   logger,
		writing:  make(chan struct{}, 1),
		lock:     flock.New(filepath.Join(dir, lockName)),
		health:   backend.NewHealth(logger),
		leases:   map[string]*lease{},
	}
	ctx, cancel := context.WithTimeout(context.Background(), lockWait)
	defer cancel()
	if _, err := s.lock.TryLockContext(ctx, lockWait/50); errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%w: another koopstreamd has %s; stop it, or name another folder with --data-dir", store.ErrLocked, dir)
	} else if err != nil {
		return nil, fmt.Errorf("cannot lock the data folder; name another with --data-dir: %w", err)
	}
	if err := s.open(options.Compact); err != nil {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", filepath.Join(dir, FileName), err), s.Close())
	}
	return s, nil
}

func (s *Store) path() string { return filepath.Join(s.dir, FileName) }

func (s *Store) open(compacted bool) error {
	err := repair(s.path(), s.logger, nil, func() error { return nil })
	switch {
	case errors.Is(err, os.ErrNotExist):
		err = build(s.path(), nil, nil)
	case err == nil && compacted:
		// A server that lacks the room for this serves all the same.
		if err := compact(s.path(), s.logger); err != nil {
			s.logger.Error("the file of sessions could not be compacted, and is left as it is", "error", err)
		}
	}
	if err != nil {
		return classify(err)
	}
	s.repairs.refresh(s.dir)
	s.db, err = openFile(s.path(), s.maxBytes)
	if err != nil {
		return err
	}
	entries, err := s.List(context.Background(), store.Page{})
	if err != nil {
		return err
	}
	for _, entry := range entries {
		s.leases[entry.Name] = nil
	}
	// Opening has walked the whole tree.
	return s.db.View(func(tx *bbolt.Tx) error {
		s.touched(tx, int(tx.Size()))
		return nil
	})
}

func openFile(path string, maxBytes int) (*bbolt.DB, error) {
	return bbolt.Open(path, 0o600, &bbolt.Options{
		Timeout:  lockWait,
		PageSize: defaultPageSize,
		MaxSize:  maxBytes,
		// A stored freelist is rewritten by every commit and has no checksum.
		// Without one, it is worked out from the tree, which repair has checked.
		NoFreelistSync: true,
		FreelistType:   bbolt.FreelistMapType,
		NoStatistics:   true,
	})
}

// Status implements store.Store.
func (s *Store) Status() store.Status {
	status := s.health.Status()
	status.Repairs, status.LossyRepairs = s.repairs.get(s.dir)
	return status
}

// beginWriting waits for the sole right to write, which endWriting gives up.
func (s *Store) beginWriting(ctx context.Context) error {
	select {
	case s.writing <- struct{}{}:
		return nil
	default:
	}
	select {
	case s.writing <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Store) endWriting() { <-s.writing }

// Close implements store.Store. It gives up on a write that hangs, and then
// leaves the folder locked until the process ends.
func (s *Store) Close() error {
	s.mu.Lock()
	s.closed = true
	for _, l := range s.leases {
		if l != nil {
			l.End()
		}
	}
	s.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), closeWait)
	defer cancel()
	if s.beginWriting(ctx) != nil {
		return fmt.Errorf("%w: a write to %s has not ended", store.ErrUnavailable, FileName)
	}
	defer s.endWriting()
	var err error
	if s.db != nil {
		err = s.db.Close()
	}
	return errors.Join(err, s.lock.Unlock())
}
