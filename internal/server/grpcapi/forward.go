package grpcapi

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/store"
	"github.com/koopstream/koopstream/wire"
)

const (
	// forwardedKey marks a call from another replica, which goes no further.
	forwardedKey = "koopstream-forwarded"
	// ownerPoll is how often a forwarded call checks on a silent owner. One that
	// is paused keeps its sockets open, and would hold the call for ever.
	ownerPoll = time.Second
	// A unary call whose owner fails is tried this often, with this pause.
	unaryAttempts = 3
	unaryPause    = 200 * time.Millisecond
)

// A Forwarder passes calls on to the replica that owns their session, with the
// caller's token. A nil Forwarder passes on nothing.
type Forwarder struct {
	store       store.Store
	credentials func() credentials.TransportCredentials

	mu    sync.Mutex
	peers map[string]*peer
}

// A peer is a connection to another replica, which is closed once unused.
type peer struct {
	*grpc.ClientConn
	calls int
	used  time.Time
}

const peerIdle = time.Minute

// NewForwarder returns a Forwarder that learns of owners from the store, and
// connects to them with the credentials in force at the time.
func NewForwarder(st store.Store, credentials func() credentials.TransportCredentials) *Forwarder {
	return &Forwarder{store: st, credentials: credentials, peers: map[string]*peer{}}
}

// Close ends the calls that are being forwarded, and refuses more.
func (f *Forwarder) Close() {
	if f == nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, p := range f.peers {
		_ = p.Close()
	}
	f.peers = nil
}

func (f *Forwarder) connect(address string) (*peer, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.peers == nil {
		return nil, status.Error(codes.Unavailable, "the server is stopping; reconnect")
	}
	for other, p := range f.peers {
		if p.calls == 0 && time.Since(p.used) > peerIdle {
			_ = p.Close()
			delete(f.peers, other)
		}
	}
	if f.peers[address] == nil {
		conn, err := grpc.NewClient("passthrough:///"+address,
			append(wire.DialOptions(), grpc.WithTransportCredentials(f.credentials()), grpc.WithNoProxy(),
				grpc.WithStaticStreamWindowSize(wire.StreamWindow), grpc.WithStaticConnWindowSize(wire.MaxMessageBytes))...)
		if err != nil {
			return nil, status.Errorf(codes.Unavailable, "cannot reach the replica at %s; check its --advertise: %v", address, err)
		}
		f.peers[address] = &peer{ClientConn: conn}
	}
	f.peers[address].calls++
	return f.peers[address], nil
}

func (f *Forwarder) disconnect(p *peer) {
	f.mu.Lock()
	defer f.mu.Unlock()
	p.calls--
	p.used = time.Now()
}

// owner returns where to forward a call that failed with err, or nil.
func (f *Forwarder) owner(ctx context.Context, err error) *store.OwnedError {
	var owned *store.OwnedError
	if f == nil || !errors.As(err, &owned) || len(metadata.ValueFromIncomingContext(ctx, forwardedKey)) > 0 {
		return nil
	}
	return owned
}

// relay runs call on a connection to the owner, and cuts it short when the
// session is no longer there. While call resets silence, the store is not asked.
func (f *Forwarder) relay(ctx context.Context, owned *store.OwnedError,
	call func(ctx context.Context, conn *grpc.ClientConn, silence *time.Ticker) error,
) error {
	p, err := f.connect(owned.Address)
	if err != nil {
		return err
	}
	defer f.disconnect(p)
	outgoing, cancel := context.WithCancel(metadata.AppendToOutgoingContext(auth.Forward(ctx), forwardedKey, "1"))
	defer cancel()
	silence := time.NewTicker(ownerPoll)
	defer silence.Stop()
	go func() {
		defer cancel()
		for {
			select {
			case <-outgoing.Done():
				return
			case <-silence.C:
			}
			if address, err := f.store.Owner(outgoing, owned.Name); err == nil && address != owned.Address {
				return
			}
		}
	}()
	err = call(outgoing, p.ClientConn, silence)
	switch code := status.Code(err); {
	case ctx.Err() != nil:
	case code == codes.Canceled:
		return status.Errorf(codes.Unavailable, "session %q is moving from the replica at %s; reconnect", owned.Name, owned.Address)
	case code == codes.Unavailable:
		return status.Errorf(code, "through the replica at %s: %s", owned.Address, status.Convert(err).Message())
	}
	return err
}

// pause waits, and reports whether ctx is still live.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// messagesOf returns the request and response types of a method of the service.
func messagesOf(fullMethod string) (request, response protoreflect.MessageType) {
	name := protoreflect.Name(fullMethod[strings.LastIndexByte(fullMethod, '/')+1:])
	method := pb.File_koopstream_v1_koopstream_proto.Services().Get(0).Methods().ByName(name)
	request, _ = protoregistry.GlobalTypes.FindMessageByName(method.Input().FullName())
	response, _ = protoregistry.GlobalTypes.FindMessageByName(method.Output().FullName())
	return request, response
}

// unary serves a call here or at the owner. If the owner has just died or given
// up the session, the next attempt finds its successor, or takes its place.
func (f *Forwarder) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	for attempt := 1; ; attempt++ {
		response, err := handler(ctx, request)
		owned := f.owner(ctx, err)
		if owned == nil {
			return response, err
		}
		_, responseType := messagesOf(info.FullMethod)
		response = responseType.New().Interface()
		err = f.relay(ctx, owned, func(ctx context.Context, conn *grpc.ClientConn, _ *time.Ticker) error {
			return conn.Invoke(ctx, info.FullMethod, request, response)
		})
		if status.Code(err) != codes.Unavailable || attempt == unaryAttempts || !repeatable(request) || !pause(ctx, unaryPause) {
			return response, err
		}
	}
}

// A firstKept remembers the message that names a call's session.
type firstKept struct {
	grpc.ServerStream
	first proto.Message
}

func (k *firstKept) RecvMsg(message any) error {
	err := k.ServerStream.RecvMsg(message)
	if k.first == nil && err == nil {
		k.first, _ = message.(proto.Message)
	}
	return err
}

// stream serves a call here, or joins it to one with the owner. Handlers look
// their session up after one message, and before they send any.
func (f *Forwarder) stream(service any, call grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	if f == nil {
		return handler(service, call)
	}
	kept := &firstKept{ServerStream: call}
	err := handler(service, kept)
	owned := f.owner(call.Context(), err)
	if owned == nil {
		return err
	}
	requestType, responseType := messagesOf(info.FullMethod)
	return f.relay(call.Context(), owned, func(ctx context.Context, conn *grpc.ClientConn, silence *time.Ticker) error {
		remote, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: info.IsClientStream, ServerStreams: info.IsServerStream}, info.FullMethod)
		if err != nil {
			return err
		}
		go func() {
			// A failure to send shows in RecvMsg below. One to receive ends ctx.
			for request := kept.first; remote.SendMsg(request) == nil && info.IsClientStream; {
				request = requestType.New().Interface() // one that was sent must not change
				if err := call.RecvMsg(request); err != nil {
					if errors.Is(err, io.EOF) {
						_ = remote.CloseSend()
					}
					return
				}
			}
		}()
		for {
			response := responseType.New().Interface()
			if err := remote.RecvMsg(response); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			silence.Reset(ownerPoll)
			if err := call.SendMsg(response); err != nil {
				return err
			}
		}
	})
}
