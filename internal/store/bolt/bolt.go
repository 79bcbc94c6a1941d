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

// Options are the settings of a Store.
type Options struct {
	// MaxBytes, if above zero, is the size at which the file counts as full.
	MaxBytes int
	// Logger is told of damage and of failing writes. It may be nil.
	Logger *slog.Logger
}

// Store is a store.Store in a local folder, which it locks.
type Store struct {
	dir    string
	lock   *flock.Flock
	db     *bbolt.DB
	health *backend.Health

	// mu guards the fields below it, and is never held across a disk access.
	mu     sync.Mutex
	leases map[string]*lease // every session; nil for one without a lease
	queue  []*change
	closed bool

	writing  sync.Mutex   // held while changes are committed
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
		dir:    dir,
		lock:   flock.New(filepath.Join(dir, lockName)),
		health: backend.NewHealth(logger),
		leases: map[string]*lease{},
	}
	ctx, cancel := context.WithTimeout(context.Background(), lockWait)
	defer cancel()
	if _, err := s.lock.TryLockContext(ctx, lockWait/50); errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%w: another koopstreamd has %s; stop it, or name another folder with --data-dir", store.ErrLocked, dir)
	} else if err != nil {
		return nil, fmt.Errorf("cannot lock the data folder; name another with --data-dir: %w", err)
	}
	if err := s.open(options.MaxBytes, logger); err != nil {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", filepath.Join(dir, FileName), err), s.Close())
	}
	return s, nil
}

func (s *Store) open(maxBytes int, logger *slog.Logger) error {
	path := filepath.Join(s.dir, FileName)
	err := repair(path, logger)
	if errors.Is(err, os.ErrNotExist) {
		err = build(path, nil, nil)
	}
	if err != nil {
		return classify(err)
	}
	if s.db, err = openFile(path, maxBytes); err != nil {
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
func (s *Store) Status() store.Status { return s.health.Status() }

// Close implements store.Store.
func (s *Store) Close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	s.mu.Lock()
	s.closed = true
	for _, l := range s.leases {
		if l != nil {
			l.End()
		}
	}
	s.mu.Unlock()
	var err error
	if s.db != nil {
		err = s.db.Close()
	}
	return errors.Join(err, s.lock.Unlock())
}
