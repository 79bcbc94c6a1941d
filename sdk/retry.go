package sdk

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/wire"
)

const (
	firstDelay   = 25 * time.Millisecond
	longestDelay = time.Second
	// takeover is how long a call waits for a session to move between replicas.
	takeover = 20 * time.Second
)

var largeResponses = grpc.MaxCallRecvMsgSize(wire.MaxResponseBytes)

// Retry says how a long call meets an outage. The zero value waits quietly for
// as long as it takes.
type Retry struct {
	// Limit is the longest outage to ride out, or 0 for any.
	Limit time.Duration
	// Notify, if set, is called with the cause when the connection is lost, and
	// with nil when it is back.
	Notify func(error)
}

// ride calls reconnect, with backoff, for as long as the last error is one that
// passes. It returns nil once reconnect has succeeded.
func (r Retry) ride(ctx context.Context, err error, passes func(error) bool, reconnect func() error) error {
	if ctx.Err() != nil || !passes(err) {
		return err
	}
	if r.Notify != nil {
		r.Notify(err)
	}
	for pace := (pacer{}); err != nil; err = reconnect() {
		if !passes(err) {
			return err
		}
		if r.Limit > 0 && pace.waited() >= r.Limit {
			return status.Errorf(codes.Unavailable, "the server did not come back within %v: %s", r.Limit, status.Convert(err).Message())
		}
		if err := pace.pause(ctx); err != nil {
			return status.FromContextError(err).Err()
		}
	}
	if r.Notify != nil {
		r.Notify(nil)
	}
	return nil
}

// pacer spaces the attempts of one outage. Its zero value is ready.
type pacer struct {
	since time.Time
	delay time.Duration
}

// waited returns the time since the first pause.
func (p *pacer) waited() time.Duration {
	if p.since.IsZero() {
		return 0
	}
	return time.Since(p.since)
}

// pause sleeps for a jittered time that doubles with each call.
func (p *pacer) pause(ctx context.Context) error {
	if p.since.IsZero() {
		p.since, p.delay = time.Now(), firstDelay
	}
	timer := time.NewTimer(p.delay/2 + rand.N(p.delay/2))
	defer timer.Stop()
	p.delay = min(2*p.delay, longestDelay)
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// transient reports whether err is a lost connection, or a server that is going
// away or full for now, as against a refusal that will stand.
func transient(err error) bool {
	switch s := status.Convert(err); s.Code() {
	case codes.Unavailable:
		return true
	case codes.ResourceExhausted:
		return wire.FullNow(err)
	case codes.Canceled: // by the far side, and not because the Client was closed
		return !strings.Contains(s.Message(), "client connection is closing")
	case codes.Internal: // a proxy reset the call
		return strings.Contains(s.Message(), "RST_STREAM")
	default:
		return false
	}
}

// attempt runs try, which is to pass on its options to one call. It tries again
// while a server answers that the session is moving, and briefly while it is
// full for now, but not if none answers.
func (c *Client) attempt(ctx context.Context, try func(...grpc.CallOption) error) error {
	var pace pacer
	for {
		var answered peer.Peer
		err := try(grpc.Peer(&answered), largeResponses)
		switch {
		case wire.FullNow(err) && pace.waited() < handover:
		case status.Code(err) != codes.Unavailable:
			return err
		case answered.Addr == nil && pace.waited() == 0:
			return c.unreachable(err)
		case pace.waited() > takeover:
			return err
		}
		if err := pace.pause(ctx); err != nil {
			return status.FromContextError(err).Err()
		}
	}
}

// unreachable rewords gRPC's account of a failed connection.
func (c *Client) unreachable(err error) error {
	if status.Code(err) != codes.Unavailable || c.address == "" {
		return err
	}
	cause := status.Convert(err).Message()
	if _, inner, ok := strings.Cut(cause, `desc = "`); ok {
		cause = strings.TrimSuffix(inner, `"`)
	}
	for _, noise := range []string{"transport: ", "Error while dialing: ", "authentication handshake failed: "} {
		cause = strings.TrimPrefix(cause, noise)
	}
	fix := "check the address, and that koopstreamd is running"
	switch has := func(part string) bool { return strings.Contains(cause, part) }; {
	case has("refused"):
		cause, fix = "connection refused", "start koopstreamd, or give the address of one that is running"
	case has("does not look like a TLS handshake"):
		fix = "the server does not use TLS, so connect without it"
	case has("x509:"):
		fix = "give the authority that signed the server's certificate, and an address that it names"
	case has("remote error: tls:"):
		fix = "the server wants a client certificate that it trusts"
	case has("HTTP/1"), has("frame too large"):
		fix = "that looks like the port of the live page; give the gRPC port"
	case has("server preface"), has("broken pipe"), has("reset by peer"):
		fix = "check that this is the gRPC port, and whether the server wants TLS or a client certificate"
	}
	return status.Errorf(codes.Unavailable, "cannot reach a koopstream server at %s (%s); %s", c.address, cause, fix)
}

// call makes one unary call by way of attempt.
func call[Request, Response any](ctx context.Context, c *Client,
	method func(context.Context, Request, ...grpc.CallOption) (Response, error), request Request,
) (response Response, err error) {
	err = c.attempt(ctx, func(opts ...grpc.CallOption) (err error) {
		response, err = method(ctx, request, opts...)
		return err
	})
	return response, err
}
