package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/koopstream/koopstream/sdk"
	"github.com/koopstream/koopstream/test/daemon"
)

const (
	askEvery   = time.Second           // between requests for an unwatched session's spectrum
	lookEvery  = 50 * time.Millisecond // between looks at every session's offsets
	scrapeEach = 5 * time.Second
	atOnce     = 32 // sessions that are set up or read at a time
)

// A sensor is one session, whose samples come due by the clock whether or not
// the server keeps up.
type sensor struct {
	name   string
	client *sdk.Client
	writer *sdk.Writer
	begins time.Time
	// solved is when its watcher last got a spectrum of more samples, in
	// nanoseconds after begins.
	solved atomic.Int64
}

func sensorName(i int) string { return fmt.Sprintf("sensor/%06d", i) }

// recording returns two tones and a resonance in noise. Each sensor plays it
// from a place of its own, so that making samples costs next to nothing.
func recording() []float64 {
	random, samples := rand.New(rand.NewPCG(1, 2)), make([]float64, 1<<22)
	const radius, angle = 0.995, 0.4
	var last, before float64
	for k := range samples {
		last, before = 2*radius*math.Cos(angle)*last-radius*radius*before+0.03*random.NormFloat64(), last
		turn := 2 * math.Pi * float64(k) / float64(len(samples))
		samples[k] = math.Cos(30011*turn) + 0.5*math.Cos(700001*turn) + last + 0.3*random.NormFloat64()
	}
	return samples
}

// each calls f with every number below n, a few at a time.
func each(n int, f func(i int) error) error {
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i := range n {
		group.Go(func() error { return f(i) })
	}
	return group.Wait()
}

// hold runs the load for its duration, and until all of it is durable.
func hold(ctx context.Context, server *daemon.Server, r *results) (err error) {
	clients := make([]*sdk.Client, r.connections)
	for i := range clients {
		if clients[i], err = sdk.Dial(server.GRPC, sdk.Options{}); err != nil {
			return err
		}
		defer clients[i].Close()
	}
	sensors := make([]*sensor, r.sessions)
	err = each(r.sessions, func(i int) (err error) {
		s := &sensor{name: sensorName(i), client: clients[i%len(clients)]}
		sensors[i] = s
		if _, err = s.client.CreateSession(ctx, s.name, &sdk.Settings{Channels: []string{"x"}, Step: new(1 / float64(r.rate))}); err == nil {
			s.writer, err = s.client.NewWriter(ctx, s.name, sdk.WriterOptions{})
		}
		return err
	})
	if err != nil {
		return err
	}
	samples := recording()
	if r.before, err = scrape(server); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "holding %d sessions for %v\n", r.sessions, r.duration)

	begun := time.Now()
	group, ctx := errgroup.WithContext(ctx)
	running, stop := context.WithDeadline(ctx, begun.Add(r.duration))
	defer stop()
	for i, s := range sensors {
		s.begins = begun.Add(r.batch * time.Duration(i) / time.Duration(r.sessions))
		defer s.writer.Abort()
		group.Go(func() error { return s.feed(ctx, r.options, samples, rand.IntN(len(samples))) })
		if i < r.watched {
			group.Go(func() error { return s.watch(running) })
		}
	}
	group.Go(func() error { return every(running, lookEvery, func() error { r.look(sensors); return nil }) })
	group.Go(func() error { return every(running, askEvery, func() error { return r.ask(ctx, sensors[r.watched:]) }) })
	group.Go(func() error { return every(running, scrapeEach, func() error { return r.scrape(server) }) })
	if err := group.Wait(); err != nil {
		return err
	}
	r.elapsed = time.Since(begun)
	return r.scrape(server)
}

// every calls f at intervals, until it fails or ctx ends.
func every(ctx context.Context, interval time.Duration, f func() error) error {
	for ticks := time.Tick(interval); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
		if err := f(); err != nil {
			return err
		}
	}
}

// due returns how many samples a sensor has measured after a time.
func (o options) due(after time.Duration) int {
	return int(min(after, o.duration).Seconds() * float64(o.rate))
}

func (s *sensor) feed(ctx context.Context, o options, samples []float64, from int) error {
	for sent, at := 0, o.batch; sent < o.due(o.duration); at += o.batch {
		time.Sleep(time.Until(s.begins.Add(at)))
		for sent < o.due(at) {
			next := samples[(from+sent)%len(samples):]
			next = next[:min(len(next), o.due(at)-sent)]
			if err := s.writer.Write(ctx, next...); err != nil {
				return fmt.Errorf("writing %s: %w", s.name, err)
			}
			sent += len(next)
		}
	}
	return s.writer.Flush(ctx)
}

func (s *sensor) watch(ctx context.Context) error {
	var seen uint64
	for spectrum, err := range s.client.Watch(ctx, s.name, sdk.Retry{}) {
		if deadline, _ := ctx.Deadline(); err != nil && time.Now().Before(deadline) {
			return fmt.Errorf("watching %s: %w", s.name, err)
		}
		if spectrum.GetSamples() > seen {
			seen = spectrum.GetSamples()
			s.solved.Store(int64(time.Since(s.begins)))
		}
	}
	return nil
}

// look notes how far the server is behind the clock.
func (r *results) look(sensors []*sensor) {
	for i, s := range sensors {
		now, progress := time.Since(s.begins), s.writer.Progress()
		behind := func(offset uint64) time.Duration {
			return time.Duration(r.due(now)-int(offset)) * time.Second / time.Duration(r.rate)
		}
		r.receivedLag.note(behind(progress.Received), now)
		r.durableLag.note(behind(progress.Durable), now)
		if i < r.watched {
			r.watchGap.note(now-time.Duration(s.solved.Load()), now)
		}
	}
}

// ask times a request for the spectrum of one of the sensors.
func (r *results) ask(ctx context.Context, sensors []*sensor) error {
	s := sensors[rand.IntN(len(sensors))]
	received, begun := s.writer.Progress().Received, time.Now()
	spectrum, err := s.client.Spectrum(ctx, s.name)
	if err != nil {
		return fmt.Errorf("asking for %s: %w", s.name, err)
	}
	if spectrum.GetSamples() < received {
		return fmt.Errorf("the spectrum of %s has %d of the %d samples received", s.name, spectrum.GetSamples(), received)
	}
	r.answers = append(r.answers, time.Since(begun))
	return nil
}

// reload reads every session from a server that has just started, and checks
// that it has all its samples.
func reload(ctx context.Context, server *daemon.Server, r *results) error {
	client, err := sdk.Dial(server.GRPC, sdk.Options{})
	if err != nil {
		return err
	}
	defer client.Close()
	begun := time.Now()
	err = each(r.sessions, func(i int) error {
		writer, err := client.NewWriter(ctx, sensorName(i), sdk.WriterOptions{})
		if err != nil {
			return err
		}
		defer writer.Abort()
		if got, want := writer.Session().GetDurableOffset(), r.due(r.duration); got != uint64(want) {
			return fmt.Errorf("after a restart %s has %d samples, not %d", sensorName(i), got, want)
		}
		return nil
	})
	if r.reload = time.Since(begun); err == nil {
		err = client.ExportSession(ctx, sensorName(0), &r.checkpointBytes)
	}
	return err
}
