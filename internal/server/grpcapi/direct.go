package grpcapi

import (
	"context"
	"errors"
	"io"
	"path"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
)

// Direct returns a connection that calls the handlers itself, with every right. It
// spares a process that talks to itself HTTP/2, and the copies that go with it.
// Messages are still copied through the codec. Metadata and call options are ignored.
func (v *Service) Direct() grpc.ClientConnInterface { return direct{v} }

type direct struct{ service *Service }

// CopiesMessages implements wire.Copier.
func (direct) CopiesMessages() {}

// handle runs a handler as a server would.
func (d direct) handle(ctx context.Context, handler func(context.Context) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = panicked(d.service.logger, cause)
		}
	}()
	return statusOf(handler(auth.NewContext(ctx, auth.Grant{Level: auth.Write})))
}

// Invoke implements grpc.ClientConnInterface.
func (d direct) Invoke(ctx context.Context, method string, request, response any, _ ...grpc.CallOption) error {
	methods := pb.KoopstreamService_ServiceDesc.Methods
	at := slices.IndexFunc(methods, func(m grpc.MethodDesc) bool { return m.MethodName == path.Base(method) })
	if at < 0 {
		return status.Errorf(codes.Unimplemented, "there is no call %s", method)
	}
	return d.handle(ctx, func(ctx context.Context) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		answer, err := methods[at].Handler(d.service, ctx, func(to any) error { return transcribe(request, to) }, nil)
		if err != nil {
			return err
		}
		return transcribe(answer, response)
	})
}

func transcribe(from, to any) error {
	data, err := guardedCodec{}.Marshal(from)
	if err != nil {
		return err
	}
	defer data.Free()
	return guardedCodec{}.Unmarshal(data, to)
}

// NewStream implements grpc.ClientConnInterface.
func (d direct) NewStream(ctx context.Context, _ *grpc.StreamDesc, method string, _ ...grpc.CallOption) (grpc.ClientStream, error) {
	streams := pb.KoopstreamService_ServiceDesc.Streams
	at := slices.IndexFunc(streams, func(s grpc.StreamDesc) bool { return s.StreamName == path.Base(method) })
	if at < 0 {
		return nil, status.Errorf(codes.Unimplemented, "there is no call %s", method)
	}
	const inFlight = 4
	requests, responses := make(chan mem.BufferSlice, inFlight), make(chan mem.BufferSlice, inFlight)
	running, end := context.WithCancel(ctx)
	client := &directClient{directEnd: directEnd{ctx, requests, responses}, ended: running.Done()}
	go func() {
		defer close(responses)
		defer end()
		client.outcome = d.handle(running, func(ctx context.Context) error {
			return streams[at].Handler(d.service, directServer{directEnd{ctx, responses, requests}})
		})
	}()
	return client, nil
}

// A directEnd is one end of a streaming call.
type directEnd struct {
	ctx context.Context
	out chan<- mem.BufferSlice
	in  <-chan mem.BufferSlice
}

func (e directEnd) Context() context.Context { return e.ctx }

// send gives io.EOF if the call ends first.
func (e directEnd) send(message any, ended <-chan struct{}) error {
	data, err := guardedCodec{}.Marshal(message)
	if err != nil {
		return err
	}
	select {
	case e.out <- data:
		return nil
	case <-ended:
		data.Free()
		return io.EOF
	}
}

func (e directEnd) RecvMsg(message any) error {
	select {
	case data, open := <-e.in:
		if !open {
			return io.EOF
		}
		defer data.Free()
		return guardedCodec{}.Unmarshal(data, message)
	case <-e.ctx.Done():
		return statusOf(e.ctx.Err())
	}
}

type directServer struct{ directEnd }

func (s directServer) SendMsg(message any) error {
	if err := s.send(message, s.ctx.Done()); !errors.Is(err, io.EOF) {
		return err
	}
	return s.ctx.Err()
}

func (directServer) SetHeader(metadata.MD) error  { return nil }
func (directServer) SendHeader(metadata.MD) error { return nil }
func (directServer) SetTrailer(metadata.MD)       {}

type directClient struct {
	directEnd
	ended   <-chan struct{}
	closed  bool  // for sending
	outcome error // the handler's, once the responses are closed
}

func (c *directClient) SendMsg(message any) error {
	if c.closed {
		return status.Error(codes.Internal, "a message was sent after CloseSend")
	}
	return c.send(message, c.ended)
}

func (c *directClient) RecvMsg(message any) error {
	err := c.directEnd.RecvMsg(message)
	if errors.Is(err, io.EOF) && c.outcome != nil {
		return c.outcome
	}
	return err
}

func (c *directClient) CloseSend() error {
	if !c.closed {
		close(c.out)
		c.closed = true
	}
	return nil
}

func (*directClient) Header() (metadata.MD, error) { return nil, nil }
func (*directClient) Trailer() metadata.MD         { return nil }
