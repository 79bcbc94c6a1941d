package httpapi

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/koopstream/koopstream/internal/server/transit"
	"github.com/koopstream/koopstream/internal/source/message"
)

// An httpError is a gRPC status for which HTTP has a status of its own.
type httpError struct {
	code  int
	cause *status.Status
}

func (e httpError) Error() string { return e.cause.Message() }

// GRPCStatus is for package status.
func (e httpError) GRPCStatus() *status.Status { return e.cause }

func tooLarge(cause error) error {
	return httpError{http.StatusRequestEntityTooLarge, status.Newf(codes.ResourceExhausted, "the body: %v", cause)}
}

// readBody returns a request's body. One that is not small waits for a share of
// the allowance for bodies, which the caller must release, after an error too.
func (a *api) readBody(w http.ResponseWriter, r *http.Request) (data []byte, hold *transit.Hold, err error) {
	if r.ContentLength > message.MaxBytes {
		return nil, nil, tooLarge(message.TooLarge(message.MaxBytes, "bytes"))
	}
	size := r.ContentLength
	source := io.Reader(http.MaxBytesReader(w, r.Body, message.MaxBytes))
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
	case "gzip":
		size = -1
		source, err = gzip.NewReader(source)
		if err != nil {
			return nil, nil, unreadable(err)
		}
	default:
		return nil, nil, httpError{http.StatusUnsupportedMediaType, status.Newf(codes.InvalidArgument, "a body may be plain or gzip, not %.40q", encoding)}
	}
	if size < 0 {
		size = message.MaxBytes
	}

	var body bytes.Buffer
	for err == nil && body.Len() <= message.MaxBytes {
		if hold == nil && body.Len() >= transit.Piece {
			hold, err = a.bodies.Take(r.Context(), size, transit.Small)
			if err != nil {
				return nil, nil, err
			}
			hold.Await(func() { _ = http.NewResponseController(w).SetReadDeadline(time.Unix(1, 0)) })
			defer hold.Await(nil)
			body.Grow(int(size) + transit.Piece + bytes.MinRead - body.Len())
		}
		var n int64
		n, err = body.ReadFrom(io.LimitReader(source, transit.Piece))
		if err == nil && n < transit.Piece {
			return body.Bytes(), hold, checkLength(body.Len())
		}
		hold.Moved()
	}
	if err != nil {
		return nil, hold, unreadable(err)
	}
	return nil, hold, checkLength(body.Len())
}

func checkLength(length int) error {
	if length > message.MaxBytes {
		return tooLarge(message.TooLarge(message.MaxBytes, "bytes"))
	}
	return nil
}

func unreadable(err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return checkLength(message.MaxBytes + 1)
	}
	return invalid("the body could not be read (%v), and none of it was taken", err)
}
