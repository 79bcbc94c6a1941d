package sdk

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/wire"
)

// link is one Stream call of a Writer.
type link struct {
	ctx     context.Context
	cancel  context.CancelFunc
	stream  grpc.BidiStreamingClient[pb.StreamRequest, pb.StreamResponse]
	session *Session
	sentAll bool // guarded by the Writer's mu
}

// handover is how long a new Writer waits for the server to notice that the
// one before it has gone.
const handover = time.Second

func (w *Writer) connectFirst(ctx context.Context) (l *link, err error) {
	for pace := (pacer{}); ; {
		err = w.client.attempt(ctx, func(opts ...grpc.CallOption) (err error) {
			l, err = w.connect(ctx, opts...)
			return err
		})
		if status.Code(err) != codes.FailedPrecondition || pace.waited() > handover {
			return l, err
		}
		if session, _ := w.client.Session(ctx, w.open.GetSession()); session.GetFinished() || pace.pause(ctx) != nil {
			return nil, err
		}
	}
}

func (w *Writer) connect(ctx context.Context, opts ...grpc.CallOption) (_ *link, err error) {
	l := &link{}
	l.ctx, l.cancel = context.WithCancel(ctx)
	defer func() {
		if err != nil {
			l.cancel()
		}
	}()
	if l.stream, err = w.client.api.Stream(l.ctx, append(opts, grpc.ForceCodecV2(wire.Codec{}))...); err != nil {
		return nil, err
	}
	// On io.EOF the call has ended, and Recv says why.
	if err := l.stream.Send(&pb.StreamRequest{Message: &pb.StreamRequest_Open{Open: w.open}}); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	first, err := l.stream.Recv()
	if err != nil {
		return nil, endedEarly(err)
	}
	if l.session = first.GetOpened(); l.session == nil {
		return nil, status.Error(codes.Internal, "the server did not answer Open with the session")
	}
	return l, nil
}

func endedEarly(err error) error {
	if errors.Is(err, io.EOF) {
		return status.Error(codes.Unavailable, "the server ended the stream before every sample was durable")
	}
	return err
}

// run serves one link after another until the Writer ends.
func (w *Writer) run(ctx context.Context, l *link) {
	err := w.serve(l)
	for err != nil {
		err = w.opts.Retry.ride(ctx, err, w.passes, func() (err error) {
			if l, err = w.connect(ctx, largeResponses); err != nil {
				return err
			}
			w.mu.Lock()
			defer w.mu.Unlock()
			defer w.changed.Broadcast()
			return w.box.rewind(l.session)
		})
		if err != nil {
			break
		}
		err = w.serve(l)
	}
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	w.mu.Lock()
	_ = w.fail(err)
	w.box.kept, w.box.next = nil, 0
	w.mu.Unlock()
	close(w.spectra)
	close(w.done)
}

// passes reports whether reconnecting may mend err.
func (w *Writer) passes(err error) bool {
	// Under a random ID, only a late Open of this very Writer can replace it.
	replacedItself := status.Code(err) == codes.Aborted && w.opts.ID == ""
	return !w.opts.NoRetry && (transient(err) || replacedItself)
}

// serve returns nil once the server has ended the call with all samples durable.
func (w *Writer) serve(l *link) error {
	var sender sync.WaitGroup
	defer sender.Wait()
	defer l.cancel()
	sender.Go(func() { w.send(l) })
	for {
		response, err := l.stream.Recv()
		spectrum := response.GetSpectrum()
		w.mu.Lock()
		if ack := response.GetAck(); ack != nil {
			w.box.acknowledge(ack)
			w.changed.Broadcast()
		} else if spectrum != nil {
			w.latest = spectrum
		}
		complete := l.sentAll && w.box.durable >= w.box.written()
		w.mu.Unlock()
		switch {
		case errors.Is(err, io.EOF) && complete:
			return nil
		case err != nil:
			return endedEarly(err)
		case spectrum != nil:
			w.publish(spectrum)
		case response.GetSolveFailure() != nil && w.opts.OnSolveFailure != nil:
			w.opts.OnSolveFailure(response.GetSolveFailure())
		}
	}
}

func (w *Writer) publish(spectrum *Spectrum) {
	if w.opts.OnSpectrum != nil {
		w.opts.OnSpectrum(spectrum)
	}
	select {
	case <-w.spectra:
	default:
	}
	w.spectra <- spectrum
}

// send passes messages to the link until it breaks or all are sent. A failure
// to send is left for Recv to report.
func (w *Writer) send(l *link) {
	hurry := &pb.StreamRequest{Message: &pb.StreamRequest_Flush{Flush: &pb.Flush{}}}
	w.mu.Lock()
	defer w.mu.Unlock()
	defer context.AfterFunc(l.ctx, w.wake)()
	for l.ctx.Err() == nil && !l.sentAll {
		m, err := w.box.unsent()
		switch {
		case err != nil:
			_ = w.fail(err)
		case m != nil:
			batch := &pb.Batch{Offset: m.start, Values: m.Values, Times: m.Times, NewRun: m.NewRun}
			samples := &pb.StreamRequest{Message: &pb.StreamRequest_Batch{Batch: batch}}
			end := m.end
			err = w.unlocked(func() error { return l.stream.Send(samples) })
			if w.opts.NoRetry {
				w.box.release(end)
				w.changed.Broadcast()
			}
		case w.closing:
			l.sentAll = true
			err = w.unlocked(l.stream.CloseSend)
		case w.box.flushDue():
			err = w.unlocked(func() error { return l.stream.Send(hurry) })
		default:
			w.changed.Wait()
		}
		if err != nil {
			return
		}
	}
}

// unlocked runs f, which may block, without mu.
func (w *Writer) unlocked(f func() error) error {
	w.mu.Unlock()
	defer w.mu.Lock()
	return f()
}
