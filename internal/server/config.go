package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/bolt"
	"github.com/koopstream/koopstream/internal/store/jetstream"
)

// The addresses that koopstreamd listens on unless told otherwise.
const (
	DefaultListen = "127.0.0.1:7420"
	DefaultHTTP   = "127.0.0.1:7421"
)

// natsPatience is how long a starting server waits for an election in NATS, before
// it serves and says that it is not ready.
const natsPatience = 20 * time.Second

// ErrConfig marks a failure to start that a restart would not mend.
var ErrConfig = errors.New("a setting is wrong")

// Config sets up a Server. A limit or a time that is zero has its default.
type Config struct {
	// Listen is the address for gRPC. Port 0 picks a free one.
	Listen string
	// HTTP is the address for the page, the metrics and health, or empty for none.
	HTTP string
	// HTTPHosts are further names by which browsers may reach the page.
	HTTPHosts []string
	// Access says how callers prove who they are.
	Access auth.Config

	// DataDir is the folder that keeps sessions. With neither it nor NATS.URL,
	// sessions live in memory alone.
	DataDir string
	// MaxDisk, if above zero, is the size at which the folder's file is full.
	MaxDisk int64
	// Compact has the folder's file rewritten at the start, without its free pages.
	Compact bool
	// NATS, if it has a URL, makes the server one of several replicas. Its
	// Address defaults to the one bound for gRPC.
	NATS jetstream.Options

	// These are as in stream.Config.
	MaxMemory                            int64
	MaxSessions, MaxWatchers, Solvers    int
	CommitInterval, IdleAfter, Retention time.Duration

	// Patience is how long a peer may leave a request or a response standing.
	Patience time.Duration
	// MetricsSessions bounds the sessions that have metrics of their own. Below
	// zero, none has.
	MetricsSessions int
	// Logger may be nil.
	Logger *slog.Logger
}

// openStore returns the store that the configuration names, or nil.
func (c Config) openStore(ctx context.Context, bound net.Addr) (store.Store, error) {
	switch {
	case c.NATS.URL != "" && c.DataDir != "":
		return nil, errors.New("sessions are kept in NATS or in a folder, not both; give one of --nats and --data-dir")
	case c.NATS.URL != "":
		options := c.NATS
		options.Logger = c.Logger
		var err error
		if options.Address, err = advertised(options.Address, bound); err != nil {
			return nil, err
		}
		ctx, cancel := context.WithTimeout(ctx, natsPatience)
		defer cancel()
		shared, err := jetstream.Open(ctx, options)
		if errors.Is(err, jetstream.ErrUnfit) {
			err = refusal.New(ErrConfig, "%v", err)
		}
		return asStore(shared, err)
	case c.DataDir != "":
		return asStore(bolt.Open(c.DataDir, bolt.Options{MaxBytes: int(c.MaxDisk), Compact: c.Compact, Logger: c.Logger}))
	default:
		return nil, nil
	}
}

func asStore[S store.Store](opened S, err error) (store.Store, error) {
	if err != nil {
		return nil, err
	}
	return opened, nil
}

// advertised returns where other replicas reach this one: as given, or else the
// bound address, with the machine's name in place of "every interface".
func advertised(given string, bound net.Addr) (string, error) {
	if given != "" {
		if host, _, err := net.SplitHostPort(given); err != nil || host == "" {
			return "", refusal.New(ErrConfig, "--advertise %q is not HOST:PORT", given)
		}
		return given, nil
	}
	tcp, ok := bound.(*net.TCPAddr)
	if !ok || !tcp.IP.IsUnspecified() {
		return bound.String(), nil
	}
	host, err := os.Hostname()
	if err != nil {
		return "", fmt.Errorf("give --advertise HOST:PORT, as this machine's name is not known: %w", err)
	}
	return net.JoinHostPort(host, strconv.Itoa(tcp.Port)), nil
}
