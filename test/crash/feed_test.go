//go:build unix

package crash

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/testutil"
	"github.com/koopstream/koopstream/sdk"
)

const (
	step = 0.01
	// tone is the frequency that leads every feed.
	tone = 3.0
	// leastSamples is enough for any method to find it.
	leastSamples = 20_000
)

// noise is a function of its argument alone, between -1 and 1, so that a sample
// that is lost or repeated moves every frequency.
func noise(k uint64) float64 {
	return float64(rand.NewPCG(k*0x9e3779b97f4a7c15, k).Uint64())/(1<<63) - 1
}

func signal(time float64, k uint64) float64 {
	return math.Cos(2*math.Pi*tone*time) + 0.4*math.Cos(2*math.Pi*7.3*time+1) + 0.2*noise(k)
}

// A kind is a session's settings, and sample k of its feed.
type kind struct {
	name     string
	settings *sdk.Settings
	add      func(b *sdk.Batch, k uint64)
}

var kinds = []kind{
	{"default", &sdk.Settings{Channels: []string{"x"}, Step: new(step)}, func(b *sdk.Batch, k uint64) {
		b.Values = append(b.Values, signal(step*float64(k), k))
	}},
	{"exact/with gaps", &sdk.Settings{Channels: []string{"x", "y"}, Step: new(step), Method: pb.Method_METHOD_EXACT, Delays: []uint32{40}, Rank: 4},
		func(b *sdk.Batch, k uint64) {
			b.Values = append(b.Values, signal(step*float64(k), k), signal(step*float64(k)+0.1, ^k))
			if k%30011 > 29990 {
				b.Values[len(b.Values)-1] = math.NaN()
			}
		}},
	{"jittered clock", &sdk.Settings{Channels: []string{"x"}}, func(b *sdk.Batch, k uint64) {
		at := step * (float64(k) + 0.1*noise(^k))
		b.Values, b.Times = append(b.Values, signal(at, k)), append(b.Times, at)
	}},
}

func (k kind) batch(from, to uint64) (b sdk.Batch) {
	for i := from; i < to; i++ {
		k.add(&b, i)
	}
	return b
}

// A feed streams one kind of session, on a connection of its own, in batches of
// random size.
type feed struct {
	kind
	client *sdk.Client
	writer *sdk.Writer
}

// feeds are one feed of each kind.
type feeds struct {
	all []*feed
	// stop ends the writing, and waits for that.
	stop func()
}

// startFeeds writes about rate samples a second to each session until stop.
func startFeeds(t *testing.T, address string, rate uint64) *feeds {
	return startFeedsWith(t, address, rate, sdk.WriterOptions{})
}

func startFeedsWith(t *testing.T, address string, rate uint64, options sdk.WriterOptions) *feeds {
	const tick = 5 * time.Millisecond
	var writing sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	f := &feeds{stop: func() { cancel(); writing.Wait() }}
	t.Cleanup(f.stop)
	for i, k := range kinds {
		client := dial(t, address)
		_, err := client.EnsureSession(t.Context(), k.name, k.settings)
		must(t, err)
		writer, err := client.NewWriter(t.Context(), k.name, options)
		must(t, err)
		t.Cleanup(writer.Abort)
		f.all = append(f.all, &feed{k, client, writer})
		writing.Go(func() {
			random := rand.New(rand.NewPCG(*seed, uint64(i)))
			for at := uint64(0); ctx.Err() == nil || at < leastSamples; time.Sleep(tick) {
				next := at + 1 + random.Uint64N(2*rate/uint64(time.Second/tick))
				if err := writer.WriteBatch(t.Context(), k.batch(at, next)); err != nil {
					if t.Context().Err() == nil {
						t.Errorf("%s: %v", k.name, err)
					}
					return
				}
				at = next
			}
		})
	}
	return f
}

// flowing waits until each feed has made durable a sample written from now on,
// and returns how long that took.
func (f *feeds) flowing(t *testing.T) time.Duration {
	t.Helper()
	start, written := time.Now(), make([]uint64, len(f.all))
	for i, feed := range f.all {
		written[i] = feed.writer.Progress().Written
	}
	for i, feed := range f.all {
		testutil.Eventually(t, feed.name+" flows", func() bool { return feed.writer.Progress().Durable > written[i] })
	}
	return time.Since(start)
}

// finish ends the feeds, and holds each against an unbroken run of its samples
// on a server of its own.
func (f *feeds) finish(t *testing.T) {
	f.stop()
	ctx, cancel := context.WithTimeout(t.Context(), 3*patience)
	defer cancel()
	reference := dial(t, serve(t, newLog(t), "--no-store").GRPC)
	for _, feed := range f.all {
		count := feed.writer.Progress().Written
		got, err := feed.writer.Close(ctx)
		must(t, err)
		session, err := feed.client.Session(ctx, feed.name)
		must(t, err)

		_, err = reference.CreateSession(ctx, feed.name, feed.settings)
		must(t, err)
		writer, err := reference.NewWriter(ctx, feed.name, sdk.WriterOptions{Solving: pb.Solving_SOLVING_AT_END})
		must(t, err)
		for at := uint64(0); at < count; at += 4096 {
			must(t, writer.WriteBatch(ctx, feed.batch(at, min(at+4096, count))))
		}
		want, err := writer.Close(ctx)
		must(t, err)
		unbroken, err := reference.Session(ctx, feed.name)
		must(t, err)

		if session.GetDurableOffset() != count || !proto.Equal(session.GetDigest(), unbroken.GetDigest()) {
			t.Errorf("%s holds %d samples with the digest %v; want %d with %v",
				feed.name, session.GetDurableOffset(), session.GetDigest(), count, unbroken.GetDigest())
		}
		sameSpectrum(t, feed.name, got, want)
	}
}

// sameSpectrum checks the counts, and every frequency to 1e-12.
func sameSpectrum(t *testing.T, name string, got, want *sdk.Spectrum) {
	t.Helper()
	if got.GetSamples() != want.GetSamples() || got.GetRows() != want.GetRows() || len(got.GetModes()) != len(want.GetModes()) {
		t.Fatalf("%s has %d samples, %d rows and %d modes; unbroken it has %d, %d and %d", name,
			got.GetSamples(), got.GetRows(), len(got.GetModes()), want.GetSamples(), want.GetRows(), len(want.GetModes()))
	}
	worst, found := 0.0, false
	for i, mode := range got.GetModes() {
		worst = max(worst, math.Abs(mode.GetFrequency()-want.GetModes()[i].GetFrequency()))
		found = found || math.Abs(mode.GetFrequency()-tone) < 0.01
	}
	if !(worst <= 1e-12) || !found {
		t.Errorf("%s has the modes\n%v\nand unbroken\n%v", name, got.GetModes(), want.GetModes())
	}
	t.Logf("%s: %d samples, %d modes, frequencies within %g of the unbroken run", name, got.GetSamples(), len(got.GetModes()), worst)
}
