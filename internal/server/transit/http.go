package transit

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
)

// An exchange is one HTTP request and its response.
type exchange struct {
	http.ResponseWriter
	pools   *Pools
	control *http.ResponseController
	stalled bool // a write ran out of time

	mu   sync.Mutex
	hold *Hold // of the gRPC response that is being passed on
	over bool  // the peer has been cut off, or the handler has returned
}

type exchangeKey struct{}

// Handler gives the body of each request and response a deadline, which moves
// with every piece that passes. It works with Intercept.
func (p *Pools) Handler(next http.Handler, logger *slog.Logger) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		e := &exchange{ResponseWriter: w, pools: p, control: http.NewResponseController(w)}
		defer func() {
			e.keep(0)
			e.mu.Lock()
			defer e.mu.Unlock()
			e.over = true
			if e.stalled {
				logger.Warn("cut off a stalled peer", "path", r.URL.Path, "peer.address", r.RemoteAddr)
			}
		}()
		inner := r.WithContext(context.WithValue(r.Context(), exchangeKey{}, e))
		if r.ContentLength != 0 {
			// This also bounds net/http's own reading of a body that next leaves.
			_ = e.control.SetReadDeadline(time.Now().Add(p.Patience))
			inner.Body = &body{ReadCloser: r.Body, e: e}
		}
		next.ServeHTTP(e, inner)
	})
}

// Intercept is the interceptor of a connection that HTTP handlers call. It
// counts each response against the request for which it was fetched.
func Intercept(ctx context.Context, method string, request, response any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	e, ok := ctx.Value(exchangeKey{}).(*exchange)
	if !ok {
		return invoke(ctx, method, request, response, conn, options...)
	}
	e.keep(0) // or this call might wait for the room of the one before
	err := invoke(ctx, method, request, response, conn, options...)
	if message, ok := response.(proto.Message); ok && err == nil {
		e.keep(int64(proto.Size(message)))
	}
	return err
}

// keep replaces the exchange's hold by one of so many bytes.
func (e *exchange) keep(bytes int64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	previous := e.hold
	e.hold = nil
	if bytes > Small && !e.over {
		e.hold = e.pools.Responses.Charge(bytes)
	}
	previous.Release()
}

// Unwrap is for http.ResponseController.
func (e *exchange) Unwrap() http.ResponseWriter { return e.ResponseWriter }

// SetReadDeadline is for http.ResponseController. Unlike net/http's, it may be
// called after the handler has returned, as a Pool's cut may be.
func (e *exchange) SetReadDeadline(deadline time.Time) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.over {
		return os.ErrDeadlineExceeded
	}
	return e.control.SetReadDeadline(deadline)
}

// Flush implements http.Flusher.
func (e *exchange) Flush() { _ = e.FlushError() }

// FlushError is for http.ResponseController.
func (e *exchange) FlushError() error { return e.deliver(e.control.Flush) }

func (e *exchange) Write(data []byte) (written int, err error) {
	if len(data) > Small { // it is then a rendering, held beside what it renders
		rendering := e.pools.Responses.Charge(int64(len(data)))
		defer rendering.Release()
	}
	for piece := range slices.Chunk(data, Piece) {
		err = e.deliver(func() error {
			n, err := e.ResponseWriter.Write(piece)
			written += n
			return err
		})
		if err != nil {
			break
		}
	}
	return written, err
}

// deliver runs a write, which the peer must take in time.
func (e *exchange) deliver(write func() error) error {
	e.mu.Lock()
	if e.hold == nil {
		e.hold = e.pools.Responses.Charge(0)
	}
	hold, over := e.hold, e.over
	if !over {
		_ = e.control.SetWriteDeadline(time.Now().Add(e.pools.Patience))
	}
	e.mu.Unlock()
	if over {
		return os.ErrDeadlineExceeded
	}
	hold.Await(e.cut)
	defer hold.Await(nil)
	err := write()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		e.cut()
	}
	return err
}

func (e *exchange) cut() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if !e.over {
		e.over, e.stalled = true, true
		_ = e.control.SetWriteDeadline(time.Unix(1, 0))
	}
}

// A body is that of a request, each read of which has a deadline.
type body struct {
	io.ReadCloser
	e     *exchange
	ended bool
}

func (b *body) Read(data []byte) (int, error) {
	if b.ended {
		return b.ReadCloser.Read(data)
	}
	_ = b.e.control.SetReadDeadline(time.Now().Add(b.e.pools.Patience))
	n, err := b.ReadCloser.Read(data)
	b.ended = err != nil
	if errors.Is(err, io.EOF) {
		// net/http goes on reading, to learn if the peer leaves, and must not time out.
		_ = b.e.control.SetReadDeadline(time.Time{})
	}
	return n, err
}
