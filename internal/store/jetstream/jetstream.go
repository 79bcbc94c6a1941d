// Package jetstream keeps sessions and their leases in one NATS JetStream
// stream, which replicas share. docs/storage.md gives the layout.
//
// A session's last entry names its owner, and every entry is published on
// condition that the one before is still the last. That alone keeps sessions
// safe. Whether an owner is alive, which is settled by asking it, decides only
// when another replica may step in, so nothing is renewed and no clocks are
// compared.
package jetstream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/internal/backend"
)

// DefaultName is the usual name of the stream.
const DefaultName = "koopstream"

// minPayload is the least max_payload that holds every entry.
const minPayload = 512 << 10

// Options are the settings of a Store.
type Options struct {
	// URL is that of a NATS server, or several with commas between. It may hold
	// a user and password, or a token.
	URL string
	// Address is where other replicas reach this one.
	Address string
	// Name is that of the stream, and the first token of every subject, so that
	// several services can share a NATS account. The default is DefaultName.
	Name string
	// Replicas is how many copies NATS keeps, if the stream has yet to be made.
	// The default is 3 on a cluster and 1 on a lone server.
	Replicas int
	// CredentialsFile is a NATS .creds file.
	CredentialsFile string
	// CAFile signed the certificates of the NATS servers. CertFile and KeyFile
	// are the certificate to show them.
	CAFile, CertFile, KeyFile string
	// Logger is told of damage, takeovers and lost connections. It may be nil.
	Logger *slog.Logger
}

// Store is a store.Store in JetStream, as one replica sees it.
type Store struct {
	name     string
	id       string // of this replica, new at each start
	address  string
	logger   *slog.Logger
	health   *backend.Health
	conn     *nats.Conn
	js       jetstream.JetStream
	stream   jetstream.Stream // set once, before attached
	attached atomic.Bool
	watching bool          // Open has returned
	streams  atomic.Uint64 // counts the times that the stream has been lost
	changes  atomic.Uint64 // counts the sessions known to have been created

	life        context.Context // ends at Close
	stop        context.CancelFunc
	background  sync.WaitGroup
	bulk        chan struct{} // a place for each large message under way
	reconnected chan struct{}
	littered    chan struct{}

	mu        sync.Mutex
	leases    map[string]*lease
	claiming  map[string]chan struct{} // names being created or acquired
	peers     map[string]*probe
	litter    map[string]uint64 // subjects to purge, each below a sequence number
	condition condition
	index     *index
	count     int
	countedAt time.Time
}

var _ store.Store = (*Store)(nil)

var validName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// ErrUnfit marks options, or a NATS, with which sessions cannot be kept.
var ErrUnfit = errors.New("NATS is not set up for koopstream")

// Open connects to NATS and makes the stream if it is not there. If NATS is not up, or
// has no leader by ctx's deadline, the store fails with store.ErrUnavailable until it is.
func Open(ctx context.Context, options Options) (*Store, error) {
	logger := backend.Logger(options.Logger)
	s := &Store{
		name:        cmp.Or(options.Name, DefaultName),
		id:          rand.Text(),
		address:     options.Address,
		logger:      logger,
		health:      backend.NewHealth(logger),
		bulk:        make(chan struct{}, bulkMessages),
		reconnected: make(chan struct{}, 1),
		littered:    make(chan struct{}, 1),
		leases:      map[string]*lease{},
		claiming:    map[string]chan struct{}{},
		peers:       map[string]*probe{},
		litter:      map[string]uint64{},
	}
	switch {
	case !validName.MatchString(s.name):
		return nil, refusal.New(ErrUnfit, "the stream name %q must be 1 to 64 letters, digits, - and _", s.name)
	case options.Address == "":
		return nil, refusal.New(ErrUnfit, "a replica needs an address at which the others can reach it: set --advertise")
	case (options.CertFile == "") != (options.KeyFile == ""):
		return nil, refusal.New(ErrUnfit, "a certificate for NATS needs both --nats-cert and --nats-key")
	}
	if err := s.connect(options); err != nil {
		return nil, err
	}
	s.life, s.stop = context.WithCancel(context.Background())
	w := &watcher{Store: s, replicas: options.Replicas}
	if err := cmp.Or(s.answerPeers(), w.attach(ctx)); err != nil {
		s.stop()
		s.conn.Close()
		return nil, err
	}
	s.watching = true
	s.background.Go(w.run)
	s.background.Go(s.patrol)
	s.background.Go(s.tidy)
	return s, nil
}

// Close implements store.Store.
func (s *Store) Close() error {
	s.stop()
	s.mu.Lock()
	for _, l := range s.leases {
		l.End()
	}
	s.mu.Unlock()
	s.background.Wait()
	// If this goes unheard, the others find out by asking.
	if s.conn.Publish(s.goneSubject(), []byte(s.id)) == nil {
		_ = s.conn.FlushTimeout(time.Second)
	}
	s.conn.Close()
	return nil
}

// signal wakes the goroutine that waits on c, unless it is due to wake already.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
