package cli

import (
	"cmp"
	"context"
	"io"
	"math"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/local"
	"github.com/koopstream/koopstream/internal/cli/systems"
	"github.com/koopstream/koopstream/internal/server/httpapi"
	"github.com/koopstream/koopstream/internal/source"
	"github.com/koopstream/koopstream/sdk"
)

const (
	demoSystem = "torus"
	demoNoise  = 0.5 // without which there would be little converging to see
	demoPage   = "127.0.0.1:7421"
)

func (a *app) demo() *cobra.Command {
	var (
		flags    systemFlags
		settings settingsFlags
		out      outputFlags
		page     string
		duration time.Duration
	)
	cmd := &cobra.Command{
		Use:   "demo [NAME]",
		Short: "Watch a spectrum converge, here and on the live page",
		Long: `Run a server and a feed in one process, and show the spectrum converging. In a
terminal the live page stays up until you interrupt. With no NAME it is a torus
under noise.`,
		Example: "  koopstream demo\n  koopstream demo ambient\n  koopstream demo lorenz --duration 30s",
		Args:    cobra.MaximumNArgs(1),
	}
	flags.add(cmd)
	cmd.Flags().DurationVar(&duration, "duration", 10*time.Second, "the `TIME` that the feed takes")
	cmd.Flags().StringVar(&page, "http", "", "the live page's loopback `ADDR`, or off (KOOPSTREAM_DEMO_HTTP, or "+demoPage+", or a free port)")
	out.add(cmd)
	settings.add(cmd)
	cmd.RunE = a.run(func(ctx context.Context, args []string) error {
		if len(args) == 0 {
			args, flags.noise.value = []string{demoSystem}, cmp.Or(flags.noise.value, new(demoNoise))
		}
		system, generator, err := flags.record(args[0])
		if err != nil {
			return err
		}
		playing, stop := context.WithCancel(ctx)
		in := &input{reader: &replay{ctx: playing, system: system, generator: generator, duration: duration}, app: a, stop: stop}
		defer in.close()
		return a.withPrivate(ctx, local.AnyQuestion, in, system.Name, settings.of(in.Info()), func(f *feed) error {
			a.console.Say("%s: %s", system.Name, system.Description)
			url, closePage, err := servePage(f.client, cmp.Or(page, a.Getenv("KOOPSTREAM_DEMO_HTTP")))
			if err != nil {
				return err
			}
			defer closePage()
			if url != "" {
				a.console.Say("live page: %s", url)
			}
			f.writing.Solving = pb.Solving_SOLVING_BACKGROUND
			f.display = &display{app: a, flags: &out, name: system.Name}
			if err := f.runAndShow(ctx, f.display, true); err != nil {
				return err
			}
			if url != "" && f.display.inPlace() && ctx.Err() == nil {
				a.console.Say("The live page stays up at %s; press Ctrl-C to end.", url)
				<-ctx.Done()
			}
			return nil
		})
	})
	return cmd
}

// servePage serves the live page at address, on the default port or any free
// one if that is empty, and not at all if it is "off".
func servePage(client *sdk.Client, address string) (url string, stop func(), err error) {
	if address == "off" {
		return "", func() {}, nil
	}
	if host, _, _ := net.SplitHostPort(address); address != "" && (host == "" || !loopback(host)) {
		return "", nil, unusable("the demo has no access control, so --http must be a loopback address with a port, such as %s, or off", demoPage)
	}
	listener, err := net.Listen("tcp", cmp.Or(address, demoPage))
	if err != nil && address == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return "", nil, err
	}
	server := &http.Server{Handler: httpapi.Handler(client.API(), httpapi.Options{}), ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }()
	return "http://" + listener.Addr().String() + "/", func() { _ = server.Close() }, nil
}

// replay reads a built-in system over a set time. Errors fall with the doubling
// of a record, so its length grows geometrically.
type replay struct {
	ctx       context.Context
	system    systems.System
	generator *systems.Generator
	duration  time.Duration
	began     time.Time
	given     atomic.Int64
}

func (r *replay) Info() source.Info {
	info := source.Info{Seconds: true, Step: r.system.Step, Dims: r.system.Dimensions}
	for _, name := range r.system.Channels {
		info.Channels = append(info.Channels, source.Column{Name: name})
	}
	return info
}

func (r *replay) Next(most int) (source.Batch, error) {
	const opening = 100 // samples given at once
	given, all := int(r.given.Load()), r.system.Samples
	switch given {
	case 0:
		r.began = time.Now()
	case all:
		return source.Batch{}, io.EOF
	}
	for {
		due := all
		if elapsed := time.Since(r.began); elapsed < r.duration {
			due = min(int(opening*math.Pow(float64(all)/opening, elapsed.Seconds()/r.duration.Seconds())), all)
		}
		if n := min(due-given, most); n > 0 {
			r.given.Add(int64(n))
			return source.Batch{Values: r.generator.Next(n)}, nil
		}
		select {
		case <-time.After(40 * time.Millisecond):
		case <-r.ctx.Done():
			return source.Batch{}, r.ctx.Err()
		}
	}
}

func (r *replay) Progress() (done, total int64) { return r.given.Load(), int64(r.system.Samples) }

func (r *replay) Close() error { return nil }
