package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/source"
	messages "github.com/koopstream/koopstream/internal/source/message"
	"github.com/koopstream/koopstream/internal/source/mqtt"
	"github.com/koopstream/koopstream/sdk"
)

// brokerFlags say how to be let in by an MQTT broker.
type brokerFlags struct {
	mqtt.Config
	passwordFile string
	retry        *sdk.Retry
}

func (f *brokerFlags) add(cmd *cobra.Command, retry *sdk.Retry) {
	f.retry = retry
	section(cmd.Flags(), sectionBroker, func(set *pflag.FlagSet) {
		set.StringVar(&f.passwordFile, "mqtt-password-file", "", "a `FILE` that holds the user's password (or KOOPSTREAM_MQTT_PASSWORD itself)")
		set.StringVar(&f.CAFile, "mqtt-ca", "", "trust the authority in this PEM `FILE`; implies mqtts://")
		set.StringVar(&f.CertFile, "mqtt-cert", "", "the client certificate's PEM `FILE`")
		set.StringVar(&f.KeyFile, "mqtt-key", "", "the PEM `FILE` of its key")
		set.StringVar(&f.ClientID, "mqtt-client-id", "", "the `ID` under which the broker keeps messages (default made of session and topic)")
	})
}

// resolve returns how to subscribe to a URL for a session.
func (f *brokerFlags) resolve(a *app, url, session string) (mqtt.Config, error) {
	config := f.Config
	config.URL, config.RetryFor = url, f.retry.Limit
	config.Notify = func(message string) { a.console.Say("%s", message) }
	config.Password = a.Getenv("KOOPSTREAM_MQTT_PASSWORD")
	if f.passwordFile != "" {
		text, err := os.ReadFile(f.passwordFile)
		if err != nil {
			return config, unusable("%v", err)
		}
		config.Password = strings.TrimRight(strings.TrimPrefix(string(text), "\ufeff"), "\r\n")
	}
	// Every broker takes an id of 23 letters and digits.
	topic := strings.SplitN(url, "/", 4)[3:]
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %q", session, topic))
	config.ClientID = cmp.Or(config.ClientID, fmt.Sprintf("koopstream%x", digest[:6]))
	return config, nil
}

// A topic is an input that comes from a broker.
type topic struct {
	*mqtt.Reader
	subscription *mqtt.Subscription
	feed         *feed // nil until it is attached
}

func namesTopic(paths []string) bool { return slices.ContainsFunc(paths, mqtt.IsURL) }

// open subscribes for the session of that name, which may not exist, and waits for
// the first messages.
func (f *brokerFlags) open(ctx context.Context, a *app, paths []string, opts source.Options, name string, session *pb.Session) (*input, error) {
	if len(paths) > 1 {
		return nil, unusable("a topic must be the only input")
	}
	config, err := f.resolve(a, paths[0], name)
	if err := cmp.Or(err, mqtt.Check(opts)); err != nil {
		return nil, err
	}
	var known *messages.Layout
	if settings := session.GetSettings(); settings != nil {
		known = &messages.Layout{
			Options: opts, Channels: settings.GetChannels(),
			Timed: settings.Step == nil, Seconds: settings.GetTimeUnit() == "s", Step: settings.GetStep(),
		}
	}
	subscription, err := mqtt.Subscribe(ctx, config)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	reader, err := mqtt.Open(ctx, subscription, opts, known)
	if err != nil {
		stop()
		subscription.Close()
		return nil, err
	}
	in := &input{reader: &topic{Reader: reader, subscription: subscription}, app: a, name: subscription.String(), stop: stop, noted: map[string]bool{}}
	in.sayNotes()
	return in, nil
}

// attach ties the topic's acknowledgements to a feed that is about to run.
func (t *topic) attach(ctx context.Context, f *feed, session *pb.Session) error {
	t.feed = f
	t.Flush = func(ctx context.Context) error { return f.writer.Flush(ctx) }
	if !t.Info().HasTimes || session.GetReceivedOffset() == 0 {
		return nil
	}
	f.newRun = false // the times tell
	recent, err := f.client.RecentSamples(ctx, &pb.GetRecentSamplesRequest{Session: f.session, Count: 1})
	if err != nil {
		return err
	}
	end := math.Inf(-1)
	if runs := recent.GetRuns(); len(runs) > 0 {
		end = runs[0].GetStartTime()
	}
	return t.CatchUp(end, recent.GetStep(), func(s *messages.Samples) (bool, error) { return t.resend(ctx, s) })
}

// resend appends the samples that the session lacks, through an outage.
func (t *topic) resend(ctx context.Context, s *messages.Samples) (fresh bool, err error) {
	request := &pb.AppendRequest{Session: t.feed.session, Values: s.Values, Times: s.Times}
	for _, start := range s.RunStarts {
		request.RunStarts = append(request.RunStarts, uint32(start))
	}
	for since, limit := time.Now(), t.feed.writing.Retry.Limit; ; time.Sleep(100 * time.Millisecond) {
		receipt, err := t.feed.client.API().Append(ctx, request)
		if status.Code(err) != codes.Unavailable || limit > 0 && time.Since(since) > limit {
			return receipt.GetAppended() > 0, err
		}
	}
}

// Close acknowledges what has become durable, and disconnects.
func (t *topic) Close() error {
	if t.feed != nil && t.feed.writer != nil {
		before := t.feed.writer.Session().GetReceivedOffset()
		t.Acknowledge(max(t.feed.writer.Progress().Durable, before) - before)
	}
	t.subscription.Close()
	return nil
}
