package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/metrics"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/internal/store/jetstream"
	"github.com/koopstream/koopstream/internal/stream"
)

// off, as the value of --http, turns HTTP off.
const off = "off"

// storeFlags each choose where sessions are kept.
var storeFlags = []string{"data-dir", "nats", "no-store"}

// options are what the flags and the environment say.
type options struct {
	config                    server.Config
	noStore, exitOnStdinClose bool
	logLevel, logFormat       string
}

func (o *options) define(f *pflag.FlagSet) {
	c := &o.config
	f.SortFlags = false
	f.StringVar(&c.Listen, "listen", server.DefaultListen, "`address` for gRPC; port 0 picks a free one")
	f.StringVar(&c.HTTP, "http", server.DefaultHTTP, "`address` for the page, /metrics and /healthz, or \"off\"")
	f.StringSliceVar(&c.HTTPHosts, "http-host", nil, "another host `name` by which browsers reach the page; may be repeated")

	f.StringVar(&c.DataDir, "data-dir", "", "`folder` that keeps the sessions (default: koopstream in your state folder)")
	f.BoolVar(&o.noStore, "no-store", false, "keep sessions in memory alone, and lose them on exit")
	f.StringVar(&c.NATS.URL, "nats", "", "keep sessions in NATS JetStream at these `URLs`, as one of several replicas")
	f.StringVar(&c.NATS.Address, "advertise", "", "`address` at which other replicas reach this one (default: that of --listen)")
	f.StringVar(&c.NATS.Name, "nats-name", jetstream.DefaultName, "`name` of the JetStream stream that the replicas share")
	f.IntVar(&c.NATS.Replicas, "nats-replicas", 0, "`copies` that NATS keeps of a new stream (default: 3 on a cluster, else 1)")
	f.StringVar(&c.NATS.CredentialsFile, "nats-creds", "", "NATS credentials `file`")
	f.StringVar(&c.NATS.CAFile, "nats-ca", "", "`file` of the authority that signed the NATS servers' certificates")
	f.StringVar(&c.NATS.CertFile, "nats-cert", "", "certificate `file` to show NATS")
	f.StringVar(&c.NATS.KeyFile, "nats-key", "", "key `file` of --nats-cert")

	f.StringVar(&c.Access.TokensFile, "tokens-file", "", "`file` of bearer tokens, one a line: TOKEN read-only|read-write [PREFIX]")
	f.StringVar(&c.Access.CertFile, "tls-cert", "", "certificate `file`, which turns on TLS for gRPC and HTTP")
	f.StringVar(&c.Access.KeyFile, "tls-key", "", "key `file` of --tls-cert")
	f.StringVar(&c.Access.ClientCAFile, "tls-client-ca", "", "require client certificates signed by the authority in this `file`")
	f.StringVar(&c.Access.PeerCAFile, "tls-peer-ca", "", "`file` of the authority that signed other replicas' certificates")
	f.BoolVar(&c.Access.AllowUnauthenticated, "allow-unauthenticated", false, "listen beyond loopback with neither tokens nor client certificates")

	f.Var((*size)(&c.MaxMemory), "max-memory", "memory for sessions and solves, such as 8GiB (default: two thirds of the machine's)")
	f.Var((*size)(&c.MaxDisk), "max-disk", "size at which the data folder counts as full (default: when the disk is)")
	f.BoolVar(&c.Compact, "compact", false, "at the start, rewrite the data folder's file to give its free space back")
	f.DurationVar(&c.Retention, "retention", 0, "delete a session this long after its last sample, such as 720h (default: never)")
	f.IntVar(&c.MaxSessions, "max-sessions", stream.DefaultMaxSessions, "the most sessions, in memory or not")
	f.IntVar(&c.MaxWatchers, "max-watchers", stream.DefaultMaxWatchers, "the most watchers, of all sessions together")
	f.IntVar(&c.Solvers, "solvers", 0, "solves that run at once (default: one a processor)")
	f.DurationVar(&c.CommitInterval, "commit-interval", stream.DefaultCommitInterval, "time between commits to the store")
	f.DurationVar(&c.IdleAfter, "idle-after", stream.DefaultIdleAfter, "time after which an unused session leaves memory")
	f.IntVar(&c.MetricsSessions, "metrics-sessions", metrics.DefaultSessions, "the most sessions with metrics of their own")

	f.StringVar(&o.logLevel, "log-level", "info", "`level`: debug (every call), info, warn or error")
	f.StringVar(&o.logFormat, "log-format", "text", "`format`: text or json")
	f.BoolVar(&o.exitOnStdinClose, "exit-on-stdin-close", false, "stop when standard input closes, as when a parent process dies")
}

// resolve fills in what the flags left out, from the environment and then from
// the defaults, and checks the whole.
func (o *options) resolve(flags *pflag.FlagSet, getenv func(string) string, log io.Writer) (server.Config, error) {
	if err := readEnvironment(flags, getenv); err != nil {
		return server.Config{}, err
	}
	c := o.config
	for name, ok := range map[string]bool{
		"max-sessions": c.MaxSessions > 0, "max-watchers": c.MaxWatchers > 0, "solvers": c.Solvers > 0,
		"commit-interval": c.CommitInterval > 0, "idle-after": c.IdleAfter > 0, "nats-replicas": c.NATS.Replicas > 0,
	} {
		if !ok && flags.Changed(name) {
			return c, fmt.Errorf("--%s must be above zero", name)
		}
	}
	if c.Retention < 0 {
		return c, errors.New("--retention must be above zero, or 0 to keep every session")
	}
	if c.Compact && (c.NATS.URL != "" || o.noStore) {
		return c, errors.New("--compact is for a data folder; NATS gives space back by itself")
	}
	switch stores := slices.DeleteFunc([]bool{c.DataDir != "", c.NATS.URL != "", o.noStore}, func(given bool) bool { return !given }); {
	case len(stores) > 1:
		return c, errors.New("give only one of --data-dir, --nats and --no-store")
	case len(stores) == 0:
		var err error
		if c.DataDir, err = store.DefaultDir(); err != nil {
			return c, err
		}
	}
	if c.Listen == "" {
		return c, errors.New("--listen needs an address, such as " + server.DefaultListen)
	}
	if c.HTTP == off {
		c.HTTP = ""
	}
	if c.MaxMemory == 0 {
		c.MaxMemory = stream.DefaultMaxMemory()
	}
	if c.MetricsSessions == 0 {
		c.MetricsSessions = -1
	}
	c.Access.Tokens = auth.Secret(getenv(auth.TokensVariable))
	var err error
	c.Logger, err = o.logger(log)
	return c, err
}

// readEnvironment sets each flag that was not given from its variable. A store
// that a flag names overrides any that the environment does.
func readEnvironment(flags *pflag.FlagSet, getenv func(string) string) (err error) {
	ignored := []string{"help", "version"}
	if slices.ContainsFunc(storeFlags, flags.Changed) {
		ignored = append(ignored, storeFlags...)
	}
	flags.VisitAll(func(flag *pflag.Flag) {
		variable := "KOOPSTREAM_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := getenv(variable); value != "" && !flag.Changed && !slices.Contains(ignored, flag.Name) {
			if failure := flags.Set(flag.Name, value); failure != nil {
				err = fmt.Errorf("%s: %w", variable, failure)
			}
		}
	})
	return err
}

func (o *options) logger(log io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(o.logLevel)) != nil {
		return nil, fmt.Errorf("--log-level %q is not debug, info, warn or error", o.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); o.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(log, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(log, options)), nil
	default:
		return nil, fmt.Errorf("--log-format %q is not text or json", o.logFormat)
	}
}
