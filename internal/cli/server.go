package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/koopstream/koopstream/sdk"
)

// serverFlags say where the server is and how to be let in. Each falls back on
// a variable of the environment, which help never shows.
type serverFlags struct {
	address, tokenFile string
	sdk.Options
	flags *pflag.FlagSet
}

func (f *serverFlags) add(root *cobra.Command) {
	f.flags = root.PersistentFlags()
	section(f.flags, sectionServer, func(set *pflag.FlagSet) {
		set.StringVar(&f.address, "server", "", "the server's `ADDR`, or replicas with commas between (KOOPSTREAM_SERVER, or "+sdk.DefaultAddress+")")
		set.StringVar(&f.tokenFile, "token-file", "", "a `FILE` that holds the bearer token (KOOPSTREAM_TOKEN_FILE)")
		set.StringVar(&f.Token, "token", "", "the `TOKEN` itself, which other users can see as a flag (KOOPSTREAM_TOKEN)")
		set.BoolVar(&f.TLS, "tls", false, "use TLS; each of the next three implies it (KOOPSTREAM_TLS)")
		set.StringVar(&f.CAFile, "ca", "", "trust the authority in this PEM `FILE` (KOOPSTREAM_CA)")
		set.StringVar(&f.CertFile, "cert", "", "the client certificate's PEM `FILE` (KOOPSTREAM_CERT)")
		set.StringVar(&f.KeyFile, "key", "", "the PEM `FILE` of its key (KOOPSTREAM_KEY)")
	})
}

// resolve fills in from the environment what no flag gave.
func (f serverFlags) resolve(getenv func(string) string) (string, sdk.Options, error) {
	f.CAFile = cmp.Or(f.CAFile, getenv("KOOPSTREAM_CA"))
	f.CertFile = cmp.Or(f.CertFile, getenv("KOOPSTREAM_CERT"))
	f.KeyFile = cmp.Or(f.KeyFile, getenv("KOOPSTREAM_KEY"))
	if text := getenv("KOOPSTREAM_TLS"); text != "" && !f.flags.Changed("tls") {
		var err error
		if f.TLS, err = strconv.ParseBool(text); err != nil {
			return "", f.Options, errors.New("KOOPSTREAM_TLS must be true or false")
		}
	}
	if f.Token == "" && f.tokenFile == "" {
		f.Token, f.tokenFile = getenv("KOOPSTREAM_TOKEN"), getenv("KOOPSTREAM_TOKEN_FILE")
	}
	if f.tokenFile != "" {
		if f.Token != "" {
			return "", f.Options, errors.New("both a token and a token file are given; give one")
		}
		text, err := os.ReadFile(f.tokenFile)
		if err != nil {
			return "", f.Options, err
		}
		if f.Token = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff")); f.Token == "" {
			return "", f.Options, errors.New(f.tokenFile + " holds no token")
		}
	}
	return cmp.Or(f.address, getenv("KOOPSTREAM_SERVER"), sdk.DefaultAddress), f.Options, nil
}

// withServer runs work with a client of the server that the user named.
func (a *app) withServer(work func(*sdk.Client) error) error {
	address, opts, err := a.server.resolve(a.Getenv)
	if err != nil {
		return unusable("%v", err)
	}
	client, err := sdk.Dial(address, opts)
	if err != nil {
		return unusable("%v", err)
	}
	defer client.Close()
	if opts.Token != "" && !opts.Encrypted() && !loopback(address) {
		a.console.Say("warning: the token goes to %s unencrypted; use --tls or --ca", address)
	}
	return work(client)
}

func loopback(addresses string) bool {
	for address := range strings.SplitSeq(addresses, ",") {
		if host, _, err := net.SplitHostPort(address); err == nil {
			address = host
		}
		if address != "" && address != "localhost" && !net.ParseIP(address).IsLoopback() {
			return false
		}
	}
	return true
}

// addSession adds --session, which the shell completes from the server.
func (a *app) addSession(cmd *cobra.Command, name *string, usage string) {
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(name, "session", "s", "", usage)
	_ = cmd.RegisterFlagCompletionFunc("session", func(cmd *cobra.Command, _ []string, typed string) (found []string, _ cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), 2*time.Second)
		defer cancel()
		_ = a.withServer(func(client *sdk.Client) error {
			for session, err := range client.Sessions(ctx, typed) {
				if err != nil || len(found) == 1000 {
					break
				}
				found = append(found, session.GetName())
			}
			return nil
		})
		return found, cobra.ShellCompDirectiveNoFileComp
	})
}

// requireSession adds --session to a command that cannot do without it.
func (a *app) requireSession(cmd *cobra.Command, name *string) {
	a.addSession(cmd, name, "the session's `NAME`")
	if cmd.Args == nil {
		cmd.Args = func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("%s reads no files; name the session with --session %s", cmd.Name(), args[0])
			}
			return nil
		}
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if *name == "" {
			return errors.New("name the session with --session NAME")
		}
		return nil
	}
}

// addRetry adds --retry-for, and returns the policy that it sets.
func (a *app) addRetry(cmd *cobra.Command) *sdk.Retry {
	retry := &sdk.Retry{Notify: func(err error) {
		if err == nil {
			a.console.Say("reconnected")
		} else {
			a.console.Say("lost the server (%s); reconnecting", message(err))
		}
	}}
	cmd.Flags().DurationVar(&retry.Limit, "retry-for", 0, "give up on an outage after this `TIME`, such as 90s or 2h (default never)")
	return retry
}
