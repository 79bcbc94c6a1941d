package cli

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/cli/render"
	"github.com/koopstream/koopstream/sdk"
)

const (
	// batchValues is about how many values are read and sent at a time.
	batchValues = 8192
	// windUp is how long an interrupted feed waits for a server that is away.
	windUp = 15 * time.Second
)

// feed carries an input into a session.
type feed struct {
	app     *app
	in      *input
	client  *sdk.Client
	session string
	writing sdk.WriterOptions

	pace    float64  // samples a second, or 0 for no limit
	until   goal     // stop at the first spectrum that meets it
	newRun  bool     // the input does not continue the session's last run
	private bool     // the session ends with this process
	display *display // where updates go, unless nil

	writer   *sdk.Writer
	resumeAt uint64 // the samples that the session already has of this input
	caughtUp atomic.Bool
	met      atomic.Pointer[pb.Spectrum]
}

// fed is the outcome of a feed whose samples are all durable.
type fed struct {
	spectrum *pb.Spectrum // the first that met the goal, or else the last
	cutShort bool         // by an interrupt
}

// run sends the input. Whatever stops it, what was sent is made durable first.
func (f *feed) run(ctx context.Context) (fed, error) {
	updates := make(chan *pb.Spectrum, 64)
	var showing sync.WaitGroup
	defer showing.Wait()
	defer close(updates)
	if f.display != nil {
		showing.Go(func() { f.display.follow(updates) })
	}
	f.writing.OnSpectrum = func(s *pb.Spectrum) { f.take(s, updates) }
	f.writing.OnSolveFailure = func(failure *pb.SolveFailure) {
		if !f.private { // there, only the last solve matters, and its failure is the command's
			f.app.console.Say("warning: no spectrum at %s: %s", render.Counted(failure.GetOffset(), "sample"), withFlags(failure.GetMessage()))
		}
	}
	var err error
	if f.writer, err = f.client.NewWriter(ctx, f.session, f.writing); err != nil {
		return fed{}, err
	}
	defer f.writer.Abort()
	go func() {
		<-f.writer.Done()
		f.in.stop()
	}()
	if f.writing.Resume {
		f.resumeAt = f.writer.Session().GetReceivedOffset()
	}
	if f.resumeAt > 0 {
		f.app.console.Say("session %q has %s; checking them against the input", f.session, render.Counted(f.resumeAt, "sample"))
	}
	var solving atomic.Bool
	defer f.app.showProgress(func() string { return f.status(solving.Load()) })()

	err = f.pump(ctx)
	f.in.sayNotes()
	solving.Store(true)
	return f.settle(ctx, err)
}

// take handles a spectrum as it arrives, and never waits for the display.
func (f *feed) take(s *pb.Spectrum, updates chan<- *pb.Spectrum) {
	if f.met.Load() != nil || !f.caughtUp.Load() {
		return
	}
	if f.until.met(s) {
		f.met.CompareAndSwap(nil, s)
		f.in.stop()
	}
	select {
	case updates <- s:
	default:
	}
}

func (f *feed) status(solving bool) string {
	progress := f.writer.Progress()
	line := progressLine(f.in, progress.Written)
	if !f.private {
		line += ", " + render.Count(min(progress.Durable, progress.Written)) + " durable"
	}
	if solving && progress.Received >= progress.Written {
		line += "; solving"
	}
	return line
}

// pump reads and writes until the input ends, which gives nil, or is stopped.
func (f *feed) pump(ctx context.Context) error {
	channels := max(f.in.Info().Width(), 1)
	var read uint64
	var start time.Time
	for f.met.Load() == nil {
		if read == f.resumeAt {
			start = time.Now()
			if err := f.catchUp(ctx); err != nil || f.met.Load() != nil {
				return err
			}
		}
		batch, err := f.in.Next(f.batchSize(read, channels))
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if f.pace > 0 && read > f.resumeAt {
			if err := f.sleep(ctx, float64(read-f.resumeAt)/f.pace-time.Since(start).Seconds()); err != nil {
				return err
			}
		}
		if err := f.writer.WriteBatch(ctx, sdk.Batch{Values: batch.Values, Times: batch.Times, NewRun: batch.NewRun || f.newRun && read == 0}); err != nil {
			return err
		}
		read += uint64(len(batch.Values) / channels)
		if f.until.set() && !f.private { // so that the session takes little beyond the goal
			if err := f.writer.Drain(ctx); err != nil {
				return err
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// catchUp marks the point where the input has proved to be the session's.
func (f *feed) catchUp(ctx context.Context) error {
	f.caughtUp.Store(true)
	if f.resumeAt == 0 || !f.until.set() {
		return nil
	}
	// A solve that fails here may succeed with more samples.
	if s, _ := f.client.Spectrum(ctx, f.session); f.until.met(s) {
		f.met.CompareAndSwap(nil, s)
	}
	return ctx.Err()
}

// batchSize is how many samples to ask for after read of them.
func (f *feed) batchSize(read uint64, channels int) int {
	size := uint64(max(batchValues/channels, 1))
	if read < f.resumeAt {
		return int(min(size, f.resumeAt-read))
	}
	if f.pace > 0 {
		size = uint64(min(float64(size), max(f.pace/25, 1)))
	}
	if f.until.set() {
		size = min(size, max(read/16, 64))
	}
	return int(size)
}

func (f *feed) sleep(ctx context.Context, seconds float64) error {
	select {
	case <-time.After(time.Duration(min(seconds, 1e9) * float64(time.Second))):
		return nil
	case <-f.writer.Done():
		return f.writer.Err()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// settle closes the writer, after pump has ended with cause.
func (f *feed) settle(ctx context.Context, cause error) (fed, error) {
	cutShort := interrupted(ctx, cause)
	if err := f.writer.Err(); err != nil {
		return fed{}, err
	}
	if s := f.met.Load(); s != nil && f.private {
		return fed{spectrum: s}, nil
	}
	if cause != nil && (!f.caughtUp.Load() || f.private && !f.until.set() && !cutShort) {
		return fed{}, cause // nothing of value has been sent
	}
	if err := f.flush(ctx); err != nil {
		return fed{}, err
	}
	last, err := f.writer.Close(context.WithoutCancel(ctx))
	if s := f.met.Load(); s != nil {
		return fed{spectrum: s}, nil // every sample is durable, and what lies beyond does not matter
	}
	if cause != nil && !cutShort {
		if progress := f.writer.Progress(); !f.private && progress.Durable > f.resumeAt {
			f.app.console.Say("session %q keeps the %s before the fault", f.session, render.Counted(progress.Durable, "sample"))
		}
		return fed{}, cause
	}
	return fed{spectrum: last, cutShort: cutShort}, err
}

// flush waits until every sample is durable, but after an interrupt not for ever.
func (f *feed) flush(ctx context.Context) error {
	err := f.writer.Flush(ctx)
	if !interrupted(ctx, err) {
		return err
	}
	f.app.console.Say("interrupted; finishing with the samples read so far (interrupt again to quit at once)")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), windUp)
	defer cancel()
	if err = f.writer.Flush(grace); errors.Is(err, context.DeadlineExceeded) {
		progress := f.writer.Progress()
		return exit(exitFailed, "interrupted while the server was away; %s of %s are known to be durable",
			render.Count(progress.Durable), render.Counted(progress.Written, "sample"))
	}
	return err
}
