package jetstream

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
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
	var err error
	if s.conn, err = nats.Connect(options.URL, settings...); err != nil {
		if _, malformed := errors.AsType[*url.Error](err); malformed {
			// That error quotes the URL, and so any password in it.
			return errors.New("--nats is not a URL such as nats://HOST:4222")
		}
		return fmt.Errorf("cannot connect to NATS; check --nats and its credentials: %w", err)
	}
	if limit := s.conn.MaxPayload(); limit < minPayload {
		err = fmt.Errorf("NATS takes messages of only %d bytes: set its max_payload to 1MB", limit)
	} else {
		s.js, err = jetstream.New(s.conn)
	}
	if err != nil {
		s.conn.Close()
	}
	return err
}

func (s *Store) openStream(ctx context.Context, replicas int) error {
	clustered := s.conn.ConnectedClusterName() != ""
	if replicas == 0 && clustered {
		replicas = 3
	}
	want := jetstream.StreamConfig{
		Name:        s.name,
		Description: "koopstream sessions",
		Subjects:    []string{s.wildcard(entries), s.wildcard(parts), s.wildcard(aside)},
		Storage:     jetstream.FileStorage,
		Replicas:    replicas,
		Discard:     jetstream.DiscardNew,
		AllowRollup: true,
		AllowDirect: true,
	}
	err := s.retry(ctx, func(ctx context.Context) (err error) {
		if s.stream, err = s.js.Stream(ctx, s.name); errors.Is(err, jetstream.ErrStreamNotFound) {
			s.stream, err = s.js.CreateStream(ctx, want)
		}
		if err != nil && !clustered && ctx.Err() == nil {
			return final{err} // a lone server has no election to wait for
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot open the stream %q; JetStream must be on, with as many servers as --nats-replicas: %w", s.name, err)
	}
	got := s.stream.CachedInfo().Config
	if got.Storage != want.Storage || got.Retention != want.Retention || got.Discard != want.Discard ||
		got.MaxAge > 0 || got.MaxMsgsPerSubject > 0 || !got.AllowRollup || got.DenyPurge {
		return fmt.Errorf("the stream %q has settings that would lose sessions: it needs file storage, limits retention, "+
			"discard new, rollups and purges, and no limit on age or on messages a subject; or choose another --nats-name", s.name)
	}
	return nil
}
