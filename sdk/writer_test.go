package sdk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server"
	"github.com/koopstream/koopstream/sdk"
)

func TestEverySampleArrivesOnceThroughCutsAndRestarts(t *testing.T) {
	config := server.Config{DataDir: t.TempDir()}
	f := startFront(t, config)
	client := dial(t, f.address, sdk.Options{})
	create(t, client, "s")
	outages := 0
	w := open(t, client, "s", sdk.WriterOptions{Buffer: 256 << 10, Retry: sdk.Retry{Notify: func(err error) {
		if err != nil {
			outages++
		}
	}}})
	random, x := rand.New(rand.NewPCG(1, 2)), tone(600_000)
	for at, faults := 0, 1; at < len(x); {
		n := min(1<<random.IntN(17)+random.IntN(3), len(x)-at)
		check(t, w.Write(t.Context(), x[at:at+n]...))
		if at += n; at > faults*70_000 {
			if faults++; faults%3 == 0 {
				f.stop(t)
				f.start(t, config)
			} else {
				f.cut()
			}
		}
	}
	s := must(w.Close(t.Context()))
	holds(t, client, "s", x)
	if s.GetSamples() != uint64(len(x)) || math.Abs(s.GetModes()[0].GetFrequency()-toneHz) > 1e-9 || outages < 3 {
		t.Errorf("after %d outages the spectrum is %v", outages, s)
	}
}

// A server that is restored from an export taken at the durable offset has, as
// after a crash, lost what it had only received.
func TestWhatWasReceivedButNotDurableIsSentAgain(t *testing.T) {
	f := startFront(t, server.Config{DataDir: t.TempDir(), CommitInterval: time.Hour})
	client, x := dial(t, f.address, sdk.Options{}), tone(9000)
	create(t, client, "s")
	w := open(t, client, "s", sdk.WriterOptions{})
	check(t, w.Write(t.Context(), x[:3000]...))
	check(t, w.Flush(t.Context()))
	restored := restore(t, client)
	check(t, w.Write(t.Context(), x[3000:]...))
	check(t, w.Drain(t.Context()))
	if got, want := w.Progress(), (sdk.Progress{Written: 9000, Received: 9000, Durable: 3000}); got != want {
		t.Fatalf("progress is %+v, want %+v", got, want)
	}
	f.point(restored)
	f.cut()
	must(w.Close(t.Context()))
	holds(t, client, "s", x)
}

// restore starts another server that has session s as it stands.
func restore(t *testing.T, from *sdk.Client) *server.Server {
	var file bytes.Buffer
	check(t, from.ExportSession(t.Context(), "s", &file))
	other := startServer(t, server.Config{})
	must(dial(t, other.GRPCAddr(), sdk.Options{}).ImportSession(t.Context(), "", &file))
	return other
}

func TestASessionThatChangedDuringAnOutageIsNotWrittenOn(t *testing.T) {
	for name, c := range map[string]struct {
		foreign int // samples that another writer adds to the 100 restored
		want    error
	}{
		"rolled back": {0, sdk.ErrRolledBack}, "as long, but other": {100, sdk.ErrOtherInput}, "longer": {500, sdk.ErrOtherInput},
	} {
		t.Run(name, func(t *testing.T) {
			f := startFront(t, server.Config{})
			client, x := dial(t, f.address, sdk.Options{}), tone(200)
			create(t, client, "s")
			w := open(t, client, "s", sdk.WriterOptions{})
			check(t, errors.Join(w.Write(t.Context(), x[:100]...), w.Flush(t.Context())))
			restored := restore(t, client)
			check(t, errors.Join(w.Write(t.Context(), x[100:]...), w.Flush(t.Context())))
			other := open(t, dial(t, restored.GRPCAddr(), sdk.Options{}), "s", sdk.WriterOptions{})
			check(t, other.Write(t.Context(), tone(c.foreign)...))
			must(other.Close(t.Context()))
			f.point(restored)
			f.cut()
			<-w.Done()
			if !errors.Is(w.Err(), c.want) {
				t.Errorf("the writer ended with %v, want %v", w.Err(), c.want)
			}
		})
	}
}

func TestResume(t *testing.T) {
	client := dial(t, startServer(t, server.Config{}).GRPCAddr(), sdk.Options{})
	const has, all, breakAt = 5000, 12_000, 1234
	values, times := tone(2*all), make([]float64, all)
	for k := range times {
		times[k] = float64(k) / 64
	}
	write := func(name string, values, times []float64, breakAt, size int) error {
		w := open(t, client, name, sdk.WriterOptions{Resume: true})
		for at := 0; at < len(times); {
			end := min(at+size, len(times))
			if at < breakAt {
				end = min(end, breakAt)
			}
			if err := w.WriteBatch(t.Context(), sdk.Batch{Values: values[2*at : 2*end], Times: times[at:end], NewRun: at == breakAt}); err != nil {
				return err
			}
			at = end
		}
		_, err := w.Close(t.Context())
		return err
	}
	changed := func(x []float64, at int) []float64 {
		x = slices.Clone(x)
		x[at] = math.Nextafter(x[at], 1e9)
		return x
	}
	for _, size := range []int{1, 777, has, all} {
		name, settings := fmt.Sprint(size), small()
		settings.Channels, settings.Step = []string{"a", "b"}, nil
		must(client.CreateSession(t.Context(), name, settings))
		check(t, write(name, values[:2*has], times[:has], breakAt, 300))
		before := must(client.Session(t.Context(), name))
		for what, err := range map[string]error{
			"last value": write(name, changed(values, 2*has-1), times, breakAt, size),
			"time":       write(name, values, changed(times, 7), breakAt, size),
			"break":      write(name, values, times, breakAt+1, size),
			"length":     write(name, values[:2*has-2], times[:has-1], breakAt, size),
		} {
			if !errors.Is(err, sdk.ErrOtherInput) {
				t.Errorf("in batches of %d, another %s gave %v", size, what, err)
			}
		}
		if after := must(client.Session(t.Context(), name)); !proto.Equal(after.GetDigest(), before.GetDigest()) {
			t.Errorf("refused input changed the session from %v to %v", before, after)
		}
		for range 2 { // the second time there is nothing to add
			check(t, write(name, values, times, breakAt, size))
			want := &pb.InputDigest{Values: crc(values), Times: crc(times), Runs: crc([]uint64{breakAt})}
			if got := must(client.Session(t.Context(), name)); got.GetReceivedOffset() != all || !proto.Equal(got.GetDigest(), want) {
				t.Errorf("in batches of %d the session became %v, want digest %v", size, got, want)
			}
		}
	}
}

func TestAWriterAppendsByDefault(t *testing.T) {
	client, x := dial(t, startServer(t, server.Config{}).GRPCAddr(), sdk.Options{}), tone(900)
	create(t, client, "s")
	for part := range slices.Chunk(x, 300) {
		w := open(t, client, "s", sdk.WriterOptions{NoRetry: true})
		check(t, w.Write(t.Context(), part...))
		must(w.Close(t.Context()))
		if err := w.Write(t.Context(), 1); !errors.Is(err, sdk.ErrClosed) {
			t.Errorf("a write after Close gave %v", err)
		}
	}
	holds(t, client, "s", x)
}

func TestAFullBufferHoldsWritesBack(t *testing.T) {
	config := server.Config{DataDir: t.TempDir(), CommitInterval: time.Hour}
	f := startFront(t, config)
	client, x := dial(t, f.address, sdk.Options{}), tone(400_000)
	create(t, client, "s")
	const buffer = 512 << 10
	w := open(t, client, "s", sdk.WriterOptions{Buffer: buffer})
	f.stop(t)
	brief, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if err := w.Write(brief, x...); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("with no server, a write of 3 MB gave %v", err)
	}
	taken := w.Progress().Written
	if 8*taken > buffer {
		t.Errorf("a buffer of %d bytes took %d samples", buffer, taken)
	}
	f.start(t, config)
	check(t, w.Write(t.Context(), x[taken:]...))
	must(w.Close(t.Context()))
	holds(t, client, "s", x)
}

func TestAnOutageEndsAWriterThatMayNotWait(t *testing.T) {
	for _, opts := range []sdk.WriterOptions{{NoRetry: true}, {Retry: sdk.Retry{Limit: 50 * time.Millisecond}}} {
		f := startFront(t, server.Config{})
		client := dial(t, f.address, sdk.Options{})
		create(t, client, "s")
		w := open(t, client, "s", opts)
		f.stop(t)
		_ = w.Write(t.Context(), 1, 2, 3)
		if _, err := w.Close(t.Context()); status.Code(err) != codes.Unavailable {
			t.Errorf("Close gave %v", err)
		}
	}
}

func TestAMalformedBatchLeavesTheWriterUsable(t *testing.T) {
	client := dial(t, startServer(t, server.Config{}).GRPCAddr(), sdk.Options{})
	must(client.CreateSession(t.Context(), "s", &sdk.Settings{Channels: []string{"a", "b"}}))
	w := open(t, client, "s", sdk.WriterOptions{})
	for _, b := range []sdk.Batch{
		{Values: []float64{1, 2, 3}, Times: []float64{0}},
		{Values: []float64{1, 2}},
		{Values: []float64{1, 2}, Times: []float64{math.NaN()}},
		{NewRun: true},
	} {
		if w.WriteBatch(t.Context(), b) == nil {
			t.Errorf("%+v was taken", b)
		}
	}
	check(t, w.WriteBatch(t.Context(), sdk.Batch{Values: []float64{1, math.NaN()}, Times: []float64{0}}))
	if s := must(w.Close(t.Context())); s.GetOffset() != 1 || s.GetInput().GetMissing() != 1 {
		t.Errorf("the spectrum is %v, want one sample, missing", s)
	}
}

func TestOneWriterASession(t *testing.T) {
	client := dial(t, startServer(t, server.Config{}).GRPCAddr(), sdk.Options{})
	create(t, client, "s")
	first := open(t, client, "s", sdk.WriterOptions{ID: "rig"})
	if _, err := client.NewWriter(t.Context(), "s", sdk.WriterOptions{}); status.Code(err) != codes.FailedPrecondition {
		t.Errorf("a second writer got %v", err)
	}
	open(t, client, "s", sdk.WriterOptions{ID: "rig"})
	<-first.Done()
	if status.Code(first.Err()) != codes.Aborted {
		t.Errorf("a writer that was replaced ended with %v", first.Err())
	}
}

func TestAnIdleReaderGetsTheNewestSpectrum(t *testing.T) {
	client := dial(t, startServer(t, server.Config{}).GRPCAddr(), sdk.Options{})
	create(t, client, "s")
	var offsets []uint64
	w := open(t, client, "s", sdk.WriterOptions{
		Solving:    pb.Solving_SOLVING_IN_STEP,
		OnSpectrum: func(s *sdk.Spectrum) { offsets = append(offsets, s.GetOffset()) },
	})
	check(t, w.Write(t.Context(), tone(1001)...))
	must(w.Close(t.Context()))
	if s := <-w.Spectra(); s.GetOffset() != 1001 || <-w.Spectra() != nil {
		t.Errorf("the spectrum that waited is of %d samples", s.GetOffset())
	}
	if len(offsets) < 5 || !slices.IsSorted(offsets) {
		t.Errorf("OnSpectrum saw offsets %v", offsets)
	}
}

func BenchmarkWriter(b *testing.B) {
	for _, size := range []int{1, 4096} {
		b.Run(fmt.Sprint("batch=", size), func(b *testing.B) {
			client, x := dial(b, startServer(b, server.Config{}).GRPCAddr(), sdk.Options{}), tone(size)
			create(b, client, "s")
			w := open(b, client, "s", sdk.WriterOptions{Solving: pb.Solving_SOLVING_AT_END})
			b.ReportAllocs()
			b.ResetTimer()
			for range b.N {
				if err := w.Write(b.Context(), x...); err != nil {
					b.Fatal(err)
				}
			}
			check(b, w.Flush(b.Context()))
			b.ReportMetric(float64(b.N*size)/b.Elapsed().Seconds(), "samples/s")
		})
	}
}
