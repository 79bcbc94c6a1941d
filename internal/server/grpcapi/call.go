package grpcapi

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"runtime"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/server/auth"
	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/wire"
)

// A wireStream is the part of gRPC's transport stream that lets a request be
// measured before it is read, and a call be ended while it waits for its peer.
// gRPC's public API has neither. Every call fails if these methods change.
type wireStream interface {
	ReadMessageHeader(header []byte) error
	Read(n int) (mem.BufferSlice, error)
	WriteStatus(*status.Status) error
}

// A call moves the messages of one gRPC call, within the server's allowances.
type call struct {
	ctx     context.Context
	options *Options
	method  string
	stream  wireStream
	// live says that the call lasts, and that its peer may be silent at will.
	live bool
	// mostBytes bounds a request.
	mostBytes  int
	disconnect func() // made when first needed

	mu       sync.Mutex
	session  string        // as the first request names it
	request  *transit.Hold // of the request last received
	response *transit.Hold // taken ahead, by a handler that makes a large response
	ended    bool

	// unchanged says that an audited call found nothing to do.
	unchanged bool
}

const stallMessage = "cut off a stalled peer"

type callKey struct{}

// callOf returns the call that a handler serves, or nil if it is called directly.
func callOf(ctx context.Context) *call {
	c, _ := ctx.Value(callKey{}).(*call)
	return c
}

// keep puts a hold in one of the call's places, and releases the one that was there.
func (c *call) keep(place **transit.Hold, hold *transit.Hold) {
	c.mu.Lock()
	defer c.mu.Unlock()
	(*place).Release()
	*place = hold
	if c.ended {
		hold.Release()
	}
}

func (c *call) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ended = true
	c.request.Release()
	c.response.Release()
}

// abort ends the call of a peer that has stalled.
func (c *call) abort() {
	if c.ctx.Err() == nil {
		c.options.Logger.Warn(stallMessage, c.attributes()...)
		_ = c.stream.WriteStatus(status.New(codes.DeadlineExceeded, "the server ended the call, as no byte of it had moved for too long"))
	}
}

// disconnection returns how to close the connection of a peer that has stalled.
// Nothing less makes gRPC let go of a message that it has queued. The function
// does not refer to the call, which would keep that message from the collector.
func (c *call) disconnection() func() {
	if c.disconnect == nil {
		conn, logger, attributes := auth.Conn(c.ctx), c.options.Logger, c.attributes()
		c.disconnect = func() {
			if conn != nil && conn.Close() == nil {
				logger.Warn(stallMessage, attributes...)
			}
		}
	}
	return c.disconnect
}

// receive reads and decodes the next request. Its memory is held until the next
// is asked for, or the call ends.
func (c *call) receive(into any) error {
	c.mu.Lock()
	previous := c.request
	c.request = nil
	c.mu.Unlock()
	if message, ok := into.(proto.Message); ok && previous != nil {
		proto.Reset(message) // the codec would keep its slices
	}
	previous.Release()

	size, err := c.readSize()
	if err != nil {
		return err
	}
	var hold *transit.Hold
	if size > wire.StreamWindow { // less may be in memory already
		// It is held as it came, in one piece, and decoded.
		if hold, err = c.options.Transit.Requests.Take(c.ctx, 3*int64(size), wire.StreamWindow); err != nil {
			return err
		}
		c.keep(&c.request, hold)
	}
	data, err := c.readBody(size, hold)
	defer data.Free()
	if err != nil {
		return err
	}
	if err := (guardedCodec{}).Unmarshal(data, into); err != nil {
		if status.Code(err) == codes.ResourceExhausted {
			return err
		}
		return status.Errorf(codes.Internal, "the request is not a message of this call: %v", err)
	}
	hold.Resize(int64(size))
	c.name(into)
	return nil
}

// readSize reads the prefix that gRPC gives each message.
func (c *call) readSize() (int, error) {
	if !c.live {
		waiting := c.options.Transit.Requests.Charge(0)
		defer waiting.Release()
		waiting.Await(c.abort)
	}
	var prefix [5]byte
	if err := c.stream.ReadMessageHeader(prefix[:]); errors.Is(err, io.EOF) {
		return 0, io.EOF
	} else if err != nil {
		return 0, readError(err)
	}
	switch size := int64(binary.BigEndian.Uint32(prefix[1:])); {
	case prefix[0] != 0:
		return 0, status.Error(codes.Unimplemented, "this server takes no compressed requests")
	case size > int64(c.mostBytes):
		return 0, status.Errorf(codes.ResourceExhausted, "the request is larger than max (%d bytes, and the limit is %d); send less at a time", size, c.mostBytes)
	default:
		return int(size), nil
	}
}

func (c *call) readBody(size int, hold *transit.Hold) (data mem.BufferSlice, err error) {
	if hold == nil && c.live { // the way of most samples
		data, err = c.stream.Read(size)
		return data, readError(err)
	}
	if hold == nil {
		hold = c.options.Transit.Requests.Charge(0)
		defer hold.Release()
	}
	hold.Await(c.abort)
	defer hold.Await(nil)
	for ; size > 0; size -= transit.Piece {
		piece, err := c.stream.Read(min(size, transit.Piece))
		if err != nil {
			return data, readError(err)
		}
		data = append(data, piece...)
		hold.Moved()
	}
	return data, nil
}

func readError(err error) error {
	if _, ok := status.FromError(err); ok {
		return err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return status.Error(codes.Internal, "a request was cut short")
	}
	return status.Error(codes.Unavailable, err.Error())
}

// name notes the session of a message, for the log.
func (c *call) name(message any) {
	var session string
	switch r := message.(type) {
	case *pb.StreamRequest:
		session = r.GetOpen().GetSession()
	case *pb.ImportSessionResponse:
		session = r.GetSession().GetName()
	case interface{ GetSession() string }:
		session = r.GetSession()
	}
	if session != "" {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.session = session
	}
}

// encode measures a response, finds room for it, and only then encodes it. The
// room is that of reserved, if there is one, and is held until the peer has read.
func (c *call) encode(response any, reserved *transit.Hold) (any, error) {
	message, ok := response.(proto.Message)
	size := proto.Size(message)
	if !ok || mem.IsBelowBufferPoolingThreshold(size) {
		reserved.Release()
		return response, nil
	}
	hold, pools := reserved, c.options.Transit
	switch {
	case size > wire.MaxResponseBytes:
		reserved.Release()
		return nil, status.Errorf(codes.ResourceExhausted, "the response would take %d bytes, and the limit is %d; ask for less", size, wire.MaxResponseBytes)
	case size <= transit.Small || c.live:
		reserved.Release()
		hold = pools.Updates.Charge(int64(size))
	case c.response != nil: // a stream that has had its turn, and must not wait for its own room
		hold = pools.Responses.Charge(int64(size))
	case reserved == nil:
		var err error
		if hold, err = pools.Responses.Take(c.ctx, int64(size), int64(size)); err != nil {
			return nil, err
		}
	}
	// gRPC reports back only on a piece with more capacity than its threshold.
	const spare = 1 << 10
	data, err := proto.MarshalOptions{UseCachedSize: true}.MarshalAppend(make([]byte, 0, size+spare), message)
	if err != nil {
		hold.Release()
		return nil, err
	}
	hold.Resize(int64(size))
	hold.Await(c.disconnection())
	return newDelivery(hold).split(data), nil
}

// A delivery follows a response out. gRPC takes it for the pool of the response's
// pieces, and so hands back each one that it has sent or dropped.
type delivery struct {
	mem.NopBufferPool
	hold *transit.Hold
	left atomic.Int64
}

func newDelivery(hold *transit.Hold) *delivery {
	d := &delivery{hold: hold}
	// The pieces of a connection that breaks may be left to the collector.
	runtime.AddCleanup(d, (*transit.Hold).Release, hold)
	return d
}

func (d *delivery) split(data []byte) (pieces encoded) {
	for len(data) > 0 {
		piece := data[:min(len(data), transit.Piece)]
		data = data[len(piece):]
		pieces = append(pieces, mem.NewBuffer(&piece, d))
	}
	d.left.Store(int64(len(pieces)))
	return pieces
}

// Put implements mem.BufferPool.
func (d *delivery) Put(*[]byte) {
	if d.left.Add(-1) > 0 {
		d.hold.Moved()
	} else {
		d.hold.Release()
	}
}

// A streamingCall is a call as the handler of a stream sees it.
type streamingCall struct {
	grpc.ServerStream
	*call
	handled context.Context
}

func (s streamingCall) Context() context.Context { return s.handled }

func (s streamingCall) RecvMsg(into any) error {
	err := s.receive(into)
	if err != nil && !errors.Is(err, io.EOF) {
		_ = s.stream.WriteStatus(status.Convert(statusOf(err))) // as gRPC does
	}
	return err
}

func (s streamingCall) SendMsg(response any) error {
	s.name(response)
	response, err := s.encode(response, nil)
	if err != nil {
		return err
	}
	if !s.live {
		waiting := s.response
		if waiting == nil {
			waiting = s.options.Transit.Responses.Charge(0)
			defer waiting.Release()
		}
		waiting.Await(s.abort)
		defer waiting.Await(nil)
	}
	return s.ServerStream.SendMsg(response)
}
