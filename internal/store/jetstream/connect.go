package jetstream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/koopstream/koopstream/internal/refusal"
)

func (s *Store) connect(options Options) error {
	settings := []nats.Option{
		nats.Name("koopstreamd " + s.address),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.ReconnectBufSize(-1), // fail at once while disconnected; requests are retried here
		nats.PingInterval(time.Second),
		nats.MaxPingsOutstanding(4),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { s.logger.Warn("lost the connection to NATS", "error", err) }),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			s.logger.Info("connected to NATS again", "server", conn.ConnectedAddr())
			s.changes.Add(1) // word of some may have been missed
			signal(s.reconnected)
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			s.logger.Warn("NATS reports an error", "error", err)
		}),
	}
	if options.CredentialsFile != "" {
		settings = append(settings, nats.UserCredentials(options.CredentialsFile))
	}
	if options.CAFile != "" {
		settings = append(settings, nats.RootCAs(options.CAFile))
	}
	if options.CertFile != "" {
		settings = append(settings, nats.ClientCert(options.CertFile, options.KeyFile))
	}
	if options.URL == "" {
		return errors.New("no NATS server is named: set --nats")
	}
	conn, err := nats.Connect(options.URL, settings...)
	if notUp(err) {
		s.logger.Warn("NATS is not up; waiting for it", "error", err)
		conn, err = nats.Connect(options.URL, append(settings, nats.RetryOnFailedConnect(true))...)
	}
	if _, malformed := errors.AsType[*url.Error](err); malformed {
		// That error quotes the URL, and so any password in it.
		return refusal.New(ErrUnfit, "--nats is not a URL such as nats://HOST:4222")
	}
	if err != nil {
		return fmt.Errorf("cannot connect to NATS; check --nats and its credentials: %w", err)
	}
	s.conn = conn
	if s.js, err = jetstream.New(conn); err != nil {
		conn.Close()
	}
	return err
}

// notUp reports whether no NATS server answered, as against one refusing.
func notUp(err error) bool {
	network, ok := errors.AsType[*net.OpError](err)
	if errors.Is(err, nats.ErrTLS) {
		// A server that refuses a certificate may hang up before its alert is read.
		return ok && network.Timeout()
	}
	return ok && network.Op != "remote error" || errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF)
}

// attach waits for the stream, for as long as that promises to be brief.
func (w *watcher) attach(ctx context.Context) error {
	w.logger.Info("NATS must have sync_interval: always, which a client cannot check")
	for {
		err := w.examine(ctx)
		alone := w.conn.ConnectedClusterName() == "" // it has no election to wait for
		switch {
		case err == nil, errors.Is(err, ErrUnfit):
			return err
		case errors.Is(ctx.Err(), context.Canceled):
			return ctx.Err()
		case errors.Is(err, errDisconnected):
			return nil
		case alone && !errors.Is(err, context.DeadlineExceeded):
			return fmt.Errorf("cannot open the stream %q; JetStream must be on, with as many servers as --nats-replicas: %w", w.name, err)
		case ctx.Err() != nil:
			w.logger.Warn("NATS has no stream yet; JetStream must be on, with as many servers as --nats-replicas")
			return nil
		}
		sleep(ctx, 4*retryPause)
	}
}

func (w *watcher) streamConfig() jetstream.StreamConfig {
	replicas := w.replicas
	if replicas == 0 && w.conn.ConnectedClusterName() != "" {
		replicas = 3
	}
	return jetstream.StreamConfig{
		Name:        w.name,
		Description: "koopstream sessions",
		Subjects:    []string{w.wildcard(entries), w.wildcard(parts), w.wildcard(aside)},
		Storage:     jetstream.FileStorage,
		Replicas:    replicas,
		Discard:     jetstream.DiscardNew,
		AllowRollup: true,
		AllowDirect: true,
	}
}

func checkStream(c jetstream.StreamConfig) error {
	if c.PersistMode == jetstream.AsyncPersistMode {
		return refusal.New(ErrUnfit, "the stream %q would lose sessions: with persist_mode async it does not sync what it "+
			"acknowledges; make it anew with the default mode, or choose another --nats-name", c.Name)
	}
	if c.Storage != jetstream.FileStorage || c.Retention != jetstream.LimitsPolicy || c.Discard != jetstream.DiscardNew ||
		c.MaxAge > 0 || c.MaxMsgsPerSubject > 0 || !c.AllowRollup || c.DenyPurge || c.NoAck {
		return refusal.New(ErrUnfit, "the stream %q has settings that would lose sessions: it needs file storage, limits retention, discard new, "+
			"acknowledgements, rollups and purges, and no limit on age or on messages a subject; or choose another --nats-name", c.Name)
	}
	return nil
}
