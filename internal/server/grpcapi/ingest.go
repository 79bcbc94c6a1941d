package grpcapi

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/stream"
)

// ackRest is the least time between acknowledgements, so that one covers many
// batches of a fast writer.
const ackRest = 10 * time.Millisecond

var solvings = map[pb.Solving]stream.Solving{
	pb.Solving_SOLVING_UNSPECIFIED: stream.Background,
	pb.Solving_SOLVING_BACKGROUND:  stream.Background,
	pb.Solving_SOLVING_IN_STEP:     stream.InStep,
	pb.Solving_SOLVING_AT_END:      stream.AtEnd,
}

// A feed is one Stream call. One goroutine receives and appends, and the
// handler's sends, so that a client that reads slowly holds up no sample.
type feed struct {
	call    pb.KoopstreamService_StreamServer
	session *stream.Session
	writer  *stream.Writer
	inStep  chan stream.Solution
	flushed chan struct{} // a client is waiting for an Ack

	overlaps overlaps

	// What was last sent.
	received, durable uint64
	solved            uint64
}

// Stream feeds a session.
func (v *Service) Stream(call pb.KoopstreamService_StreamServer) error {
	first, err := call.Recv()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	open := first.GetOpen()
	if open == nil {
		return invalid("the first message of a stream must be an Open, which names the session")
	}
	solving, ok := solvings[open.GetSolving()]
	if !ok {
		return invalid("solving %d is not known; use BACKGROUND, IN_STEP or AT_END", open.GetSolving())
	}
	session, err := v.open(call.Context(), open.GetSession(), auth.Write)
	if err != nil {
		return err
	}
	defer session.Release()
	writer, err := session.Write(call.Context(), open.GetWriterId(), solving)
	if err != nil {
		return err
	}
	defer writer.Close()

	info := session.Info()
	if err := call.Send(&pb.StreamResponse{Message: &pb.StreamResponse_Opened{Opened: sessionProto(info)}}); err != nil {
		return err
	}
	f := &feed{
		call: call, session: session, writer: writer, inStep: make(chan stream.Solution), flushed: make(chan struct{}, 1),
		received: info.Received, durable: info.Durable,
	}
	done := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				done <- panicked(v.logger, cause)
			}
		}()
		done <- f.receive()
	}()
	if err := f.respond(done); err != nil {
		_ = f.acknowledge() // so that the client knows which batch was refused
		return err
	}
	return f.conclude()
}

// receive appends batches until the client closes its side. While it is busy
// nothing is read, so flow control slows the client down.
func (f *feed) receive() error {
	emit := func(solution stream.Solution) {
		select {
		case f.inStep <- solution:
		case <-f.writer.Context().Done():
		}
	}
	request := new(pb.StreamRequest) // used again, with the slices of its batch
	for {
		if err := f.call.RecvMsg(request); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch message := request.GetMessage().(type) {
		case *pb.StreamRequest_Batch:
			batch := analysis.Batch{Values: message.Batch.GetValues(), Times: message.Batch.GetTimes(), NewRun: message.Batch.GetNewRun()}
			if err := f.overlaps.check(f.writer, message.Batch.GetOffset(), batch); err != nil {
				return err
			}
			if err := f.writer.Append(message.Batch.GetOffset(), batch, emit); err != nil {
				return err
			}
		case *pb.StreamRequest_Flush:
			f.session.Hurry()
			select {
			case f.flushed <- struct{}{}:
			default:
			}
		default:
			return invalid("after its Open, a stream takes only batches and flushes; start another stream for another session")
		}
	}
}

// respond sends acknowledgements and spectra until receiving is done.
func (f *feed) respond(done <-chan error) (err error) {
	var rested <-chan time.Time // only a writer that is faster than ackRest costs a timer
	var acknowledged time.Time
	moved := f.writer.Moved()
	for err == nil {
		select {
		case err := <-done:
			return err
		case <-f.writer.Context().Done():
			return context.Cause(f.writer.Context())
		case <-moved:
			if rest := ackRest - time.Since(acknowledged); rest > 0 {
				moved, rested = nil, time.After(rest)
			} else {
				err, acknowledged = f.acknowledge(), time.Now()
			}
		case <-rested:
			err, acknowledged = f.acknowledge(), time.Now()
			moved, rested = f.writer.Moved(), nil
		case <-f.flushed: // no rest before this Ack, nor before that of the commit
			err, acknowledged = f.acknowledge(), time.Time{}
			moved, rested = f.writer.Moved(), nil
		case solution := <-f.inStep:
			err = f.report(solution)
		case <-f.writer.Solved():
			if solution := f.session.Newest(); solution.Offset > f.solved {
				err = f.report(solution)
			}
		}
	}
	return err
}

// conclude makes every sample durable, and sends an Ack and a spectrum of them.
func (f *feed) conclude() error {
	ctx := f.call.Context()
	// The next writer need not wait for this one's last solve.
	f.writer.Close()
	offset, _ := f.writer.Offsets()
	if err := f.session.Flush(ctx); err != nil {
		_ = f.acknowledge()
		return err
	}
	if err := f.sendAck(offset, offset); err != nil {
		return err
	}
	solution, err := solved(f.session.Solve(ctx, stream.Demand{}))
	if err != nil {
		return err
	}
	return f.report(solution)
}

// acknowledge sends the offsets, if they have moved.
func (f *feed) acknowledge() error {
	if received, durable := f.writer.Offsets(); received != f.received || durable != f.durable {
		return f.sendAck(received, durable)
	}
	return nil
}

func (f *feed) sendAck(received, durable uint64) error {
	f.received, f.durable = received, durable
	return f.call.Send(&pb.StreamResponse{Message: &pb.StreamResponse_Ack{Ack: &pb.Ack{ReceivedOffset: received, DurableOffset: durable}}})
}

func (f *feed) report(solution stream.Solution) error {
	f.solved = solution.Offset
	if solution.Err != nil {
		failure := &pb.SolveFailure{Offset: solution.Offset, Message: status.Convert(statusOf(solution.Err)).Message()}
		return f.call.Send(&pb.StreamResponse{Message: &pb.StreamResponse_SolveFailure{SolveFailure: failure}})
	}
	spectrum := f.overlaps.warn(SpectrumProto(f.session.Name(), solution))
	return f.call.Send(&pb.StreamResponse{Message: &pb.StreamResponse_Spectrum{Spectrum: spectrum}})
}
