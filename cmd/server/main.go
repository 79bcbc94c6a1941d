// Command koopstreamd is koopstream's server. It keeps sessions that sensors and
// simulations stream samples into, and serves their spectra over gRPC and HTTP.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/internal/version"
)

const description = `koopstreamd keeps sessions that sensors and simulations stream samples into, and
serves each one's converging Koopman spectrum over gRPC, with a live page and
Prometheus metrics over HTTP.

When it is ready it prints one line, and logs the rest to standard error:
  koopstreamd ready grpc=HOST:PORT http=HOST:PORT

Every flag can be set in the environment: --max-memory is KOOPSTREAM_MAX_MEMORY.
KOOPSTREAM_TOKENS may hold tokens, as the lines of --tokens-file joined by ";".
SIGTERM or Ctrl-C commits and exits. SIGHUP reads tokens and certificates again.`

const examples = `  # On this machine alone, with sessions kept in your state folder
  koopstreamd

  # For a network, with TLS and tokens
  koopstreamd --listen :7420 --http :7421 --tls-cert cert.pem --tls-key key.pem --tokens-file tokens

  # As one of several replicas
  koopstreamd --nats nats://nats1,nats://nats2,nats://nats3 --listen 10.0.0.5:7420 --tokens-file tokens

  # As a private child of another program, which reads the port from the ready line
  koopstreamd --listen 127.0.0.1:0 --http off --no-store --exit-on-stdin-close`

func main() {
	// A second signal is not caught, and ends the process at once.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	// A reader of the log that has gone must not end the server before its last commit.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(run(ctx, os.Args[1:], os.Getenv, os.Stdin, os.Stdout, os.Stderr))
}

// run returns the exit status: 0 after a clean stop, 1 after a failure, and 2
// for a wrong call or setting.
func run(ctx context.Context, args []string, getenv func(string) string, stdin io.Reader, stdout, stderr io.Writer) int {
	var o options
	started := false
	command := &cobra.Command{
		Use:           "koopstreamd",
		Long:          description,
		Example:       examples,
		Version:       version.String(),
		Args:          cobra.NoArgs,
		SilenceUsage:  true,
		SilenceErrors: true,
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := o.resolve(command.Flags(), getenv, stderr)
			if err = cmp.Or(err, kernel.EnvError()); err != nil {
				return err
			}
			started = true
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			if o.exitOnStdinClose {
				go func() {
					_, _ = io.Copy(io.Discard, stdin)
					cancel()
				}()
			}
			tuneCollector(config.MaxMemory, getenv)
			return serve(ctx, config, stdout)
		},
	}
	o.define(command.Flags())
	command.SetVersionTemplate("koopstreamd {{.Version}}\n")
	command.SetArgs(args)
	command.SetOut(stdout)
	command.SetErr(stderr)
	switch err := command.Execute(); {
	case err == nil:
		return 0
	case errors.Is(err, server.ErrConfig):
		fmt.Fprintf(stderr, "koopstreamd: %v\n", err)
		return 2
	case started:
		fmt.Fprintf(stderr, "koopstreamd: %v\n", err)
		return 1
	default:
		fmt.Fprintf(stderr, "koopstreamd: %v\nRun koopstreamd --help for the flags.\n", err)
		return 2
	}
}

// tuneCollector has the garbage collector work harder as the process nears the
// memory limit, which counts only what is live. Reservations are upper bounds and
// are seldom all taken, so it aims below their sum: the program and the mapped
// data file are resident too.
func tuneCollector(maxMemory int64, getenv func(string) string) {
	if getenv("GOGC") == "" {
		paceCollector()
	}
	if getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(maxMemory + transit.Allowance(maxMemory)/2)
	}
}

func serve(ctx context.Context, config server.Config, stdout io.Writer) error {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)

	s, err := server.StartContext(ctx, config)
	if err != nil {
		return err
	}
	logger, httpAddr := config.Logger, cmp.Or(s.HTTPAddr(), off)
	logger.Info("serving", "grpc", s.GRPCAddr(), "http", httpAddr, storeOf(config), "max_memory", size(config.MaxMemory).String(),
		"instructions", kernel.Active(), "version", version.String())
	fmt.Fprintf(stdout, "koopstreamd ready grpc=%s http=%s\n", s.GRPCAddr(), httpAddr)
	for {
		select {
		case <-reload:
			if err := s.Reload(); err != nil {
				logger.Error("the earlier tokens and certificates stay in force", "error", err)
			} else {
				logger.Info("read the tokens and certificates again")
			}
		case err := <-s.Failed():
			return errors.Join(err, s.Stop())
		case <-ctx.Done():
			logger.Info("stopping")
			return s.Stop()
		}
	}
}

// storeOf names the store for the log. A NATS URL may hold a password.
func storeOf(config server.Config) slog.Attr {
	if config.NATS.URL != "" {
		return slog.String("store", "nats")
	}
	return slog.String("store", cmp.Or(config.DataDir, "none"))
}
