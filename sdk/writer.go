package sdk

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"sync"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Errors of a [Writer], to be matched with errors.Is.
var (
	// ErrOtherInput means that the session holds samples other than those
	// written: the wrong input was resumed, or another writer came between.
	ErrOtherInput = errors.New("the session was fed other input")
	// ErrRolledBack means that the session lost samples that it once had, as
	// when it is restored from a backup. Resume it from the start of the input.
	ErrRolledBack = errors.New("the session has lost samples")
	// ErrClosed means that the Writer was closed or aborted.
	ErrClosed = errors.New("the writer is closed")
)

const (
	// DefaultBuffer is the default of [WriterOptions.Buffer].
	DefaultBuffer = 64 << 20
	// messageValues is the most values and times put in one message.
	messageValues = 1 << 15
)

// WriterOptions adjusts a [Writer]. The zero value appends to the session.
type WriterOptions struct {
	// Resume says that the samples to be written start at the session's first.
	// Those that the session has are checked against its digest and not sent;
	// if they differ, the Writer fails with ErrOtherInput having sent nothing.
	Resume bool
	// Solving is when the server solves; by default, in the background.
	Solving Solving
	// OnSpectrum, if set, is called with every spectrum in order. Until it
	// returns no acknowledgement is read; a slow reader should use Spectra.
	OnSpectrum func(*Spectrum)
	// OnSolveFailure, if set, is told in the same way of a solve that gave no
	// spectrum. The stream goes on.
	OnSolveFailure func(*pb.SolveFailure)
	// Buffer bounds the bytes kept for resending; 0 means DefaultBuffer. When
	// it is full, writes wait.
	Buffer int
	// Retry says how an outage is met.
	Retry Retry
	// NoRetry makes a lost connection an error, so that nothing that has been
	// sent need be kept.
	NoRetry bool
	// ID names this writer to the server; by default it is random. A process
	// that keeps its ID across restarts replaces its dead connection at once.
	ID string
}

// Batch is consecutive samples.
type Batch struct {
	// Values is sample after sample, each with one value a channel. NaN marks a
	// missing value.
	Values []float64
	// Times has one time a sample, or none if the session has a step.
	Times []float64
	// NewRun says that the first sample starts another trajectory.
	NewRun bool
}

// Progress counts samples from the start of the session.
type Progress struct {
	Written  uint64 // given to the Writer
	Received uint64 // taken in by the server
	Durable  uint64 // safe from a crash of the server
}

// Writer feeds one session, exactly once. It keeps each sample until the server
// calls it durable, and after an outage reconnects and resends by itself.
//
// One goroutine at a time may write or close; the other methods may be called
// from any. End every Writer with Close or Abort.
type Writer struct {
	client  *Client
	opts    WriterOptions
	open    *pb.Open
	session *Session
	spectra chan *Spectrum
	stop    context.CancelCauseFunc
	done    chan struct{}

	mu      sync.Mutex
	changed sync.Cond
	box     outbox
	latest  *Spectrum
	closing bool
	ended   bool
	err     error // why it ended; nil after a clean close
}

// NewWriter opens an existing session for writing. It fails promptly if the
// server cannot be reached or the session has another writer. ctx bounds the
// opening only.
func (c *Client) NewWriter(ctx context.Context, session string, opts WriterOptions) (*Writer, error) {
	if opts.Buffer < 0 {
		return nil, errors.New("the writer's buffer cannot be negative")
	}
	opts.Buffer = cmp.Or(opts.Buffer, DefaultBuffer)
	life, stop := context.WithCancelCause(context.WithoutCancel(ctx))
	w := &Writer{
		client: c, opts: opts, stop: stop,
		open:    &pb.Open{Session: session, WriterId: cmp.Or(opts.ID, rand.Text()), Solving: opts.Solving},
		spectra: make(chan *Spectrum, 1), done: make(chan struct{}),
	}
	w.changed.L = &w.mu
	w.box.recycles = c.copies
	detach := context.AfterFunc(ctx, func() { stop(ctx.Err()) })
	link, err := w.connectFirst(life)
	if !detach() {
		err = ctx.Err()
	}
	if err == nil {
		w.session = link.session
		w.box.channels = max(Width(w.session.GetSettings()), 1)
		if w.box.unproven = opts.Resume; !opts.Resume {
			w.box.sealed, w.box.digest = w.session.GetReceivedOffset(), digestOf(w.session.GetDigest())
		}
		err = w.box.rewind(w.session)
	}
	if err != nil {
		stop(err)
		return nil, err
	}
	go w.run(life, link)
	return w, nil
}

// Session returns the session as it stood when the Writer opened it.
func (w *Writer) Session() *Session { return w.session }

// Write is WriteBatch for a session that has a step.
func (w *Writer) Write(ctx context.Context, values ...float64) error {
	return w.WriteBatch(ctx, Batch{Values: values})
}

// WriteBatch copies samples, of any number, and has them sent without delay.
// It waits only while the buffer is full. If ctx ends then, a leading part of
// the batch may have been taken: Progress tells. A malformed batch is refused
// whole, and leaves the Writer usable.
func (w *Writer) WriteBatch(ctx context.Context, b Batch) error {
	if err := w.check(b); err != nil {
		return err
	}
	channels := w.box.channels
	most := max(messageValues/channels, 1)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closing || w.ended {
		return cmp.Or(w.err, ErrClosed)
	}
	for len(b.Values) > 0 {
		if err := w.await(ctx, func() bool { return w.box.cost < w.opts.Buffer }); err != nil {
			return err
		}
		n := min(len(b.Values)/channels, most)
		timed := min(n, len(b.Times))
		if err := w.box.add(Batch{b.Values[:n*channels], b.Times[:timed], b.NewRun}); err != nil {
			return w.fail(err)
		}
		b = Batch{Values: b.Values[n*channels:], Times: b.Times[timed:]}
		if !w.opts.NoRetry && w.box.cost >= w.opts.Buffer/2 && (w.box.hurry <= w.box.durable || w.box.cost >= w.opts.Buffer) {
			w.hurry()
		}
		w.changed.Broadcast()
	}
	return nil
}

// check refuses what the server would, before it can end the stream.
func (w *Writer) check(b Batch) error {
	channels, stepped := w.box.channels, w.session.GetSettings().GetStep() > 0
	switch samples := len(b.Values) / channels; {
	case len(b.Values)%channels != 0:
		return fmt.Errorf("%d values are not whole samples of %d channels", len(b.Values), channels)
	case stepped && len(b.Times) > 0:
		return errors.New("the session has a step, so its samples take no times")
	case !stepped && len(b.Times) != samples:
		return fmt.Errorf("the session has no step, so %d samples need as many times, not %d", samples, len(b.Times))
	case samples == 0 && b.NewRun:
		return errors.New("a new run must come with its first sample")
	}
	for i, t := range b.Times {
		if !(math.Abs(t) <= math.MaxFloat64) {
			return fmt.Errorf("time %d of the batch is %v; times must be finite", i, t)
		}
	}
	return nil
}

// Drain waits until the server has received every sample written.
func (w *Writer) Drain(ctx context.Context) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.await(ctx, func() bool { return w.box.received >= w.box.written() })
}

// Flush waits until every sample written is durable.
func (w *Writer) Flush(ctx context.Context) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hurry()
	return w.await(ctx, func() bool { return w.box.durable >= w.box.written() })
}

// Close waits until every sample is durable, and returns the spectrum of them
// all. The session stays open. If ctx ends first, the Writer is aborted.
func (w *Writer) Close(ctx context.Context) (*Spectrum, error) {
	w.mu.Lock()
	if w.box.unproven {
		_ = w.fail(fmt.Errorf("%w: it has %d samples, and this input ends after %d", ErrOtherInput, w.box.received, w.box.written()))
	}
	w.closing = true
	w.changed.Broadcast()
	w.mu.Unlock()
	defer context.AfterFunc(ctx, func() { w.stop(ctx.Err()) })()
	<-w.done
	if err := w.Err(); err != nil {
		return nil, err
	}
	return w.Latest(), nil
}

// Abort ends the Writer at once. Samples that are not yet durable may or may
// not become so. After Close it does nothing, so it suits a defer.
func (w *Writer) Abort() {
	w.stop(ErrClosed)
	<-w.done
}

// Done is closed when the Writer has ended, by Close, Abort or a failure.
func (w *Writer) Done() <-chan struct{} { return w.done }

// Err returns why the Writer failed, or nil.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

// Spectra delivers the newest spectrum, dropping any that was not taken in
// time. It is closed when the Writer ends.
func (w *Writer) Spectra() <-chan *Spectrum { return w.spectra }

// Latest returns the newest spectrum, or nil if none has come.
func (w *Writer) Latest() *Spectrum {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.latest
}

// Progress returns how far the samples have come. While a resumed Writer is
// catching up, Written is below Received.
func (w *Writer) Progress() Progress {
	w.mu.Lock()
	defer w.mu.Unlock()
	return Progress{Written: w.box.written(), Received: w.box.received, Durable: w.box.durable}
}

// await waits, with mu held, until ready holds or the Writer or ctx ends.
func (w *Writer) await(ctx context.Context, ready func() bool) error {
	if w.err == nil && !ready() {
		defer context.AfterFunc(ctx, w.wake)()
	}
	for w.err == nil && !ready() {
		if err := ctx.Err(); err != nil {
			return err
		}
		w.changed.Wait()
	}
	return w.err
}

// wake makes every waiter look again.
func (w *Writer) wake() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.changed.Broadcast()
}

// hurry, with mu held, asks the server to commit what has been written.
func (w *Writer) hurry() {
	w.box.hurry = w.box.written()
	w.changed.Broadcast()
}

// fail ends the Writer, with mu held, and returns the first cause.
func (w *Writer) fail(err error) error {
	if !w.ended {
		w.ended, w.err = true, err
		w.stop(err)
		w.changed.Broadcast()
	}
	return w.err
}
