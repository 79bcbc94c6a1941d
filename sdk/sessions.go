package sdk

import (
	"context"
	"errors"
	"io"
	"iter"

	"google.golang.org/grpc"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// CreateSession creates an empty session. It fails with code AlreadyExists if
// the name is taken.
func (c *Client) CreateSession(ctx context.Context, name string, settings *Settings) (*Session, error) {
	response, err := call(ctx, c, c.api.CreateSession, &pb.CreateSessionRequest{Session: name, Settings: settings})
	return response.GetSession(), err
}

// EnsureSession creates a session, or returns the one of that name unless a
// setting given here differs from the one in force.
func (c *Client) EnsureSession(ctx context.Context, name string, settings *Settings) (*Session, error) {
	response, err := call(ctx, c, c.api.CreateSession, &pb.CreateSessionRequest{Session: name, Settings: settings, ExistOk: true})
	return response.GetSession(), err
}

// Session returns a session's settings and offsets. It does not solve.
func (c *Client) Session(ctx context.Context, name string) (*Session, error) {
	response, err := call(ctx, c, c.api.GetSession, &pb.GetSessionRequest{Session: name})
	return response.GetSession(), err
}

// Sessions yields the sessions that the caller may read and whose names start
// with prefix, in order, fetching pages as needed. An error ends the sequence.
func (c *Client) Sessions(ctx context.Context, prefix string) iter.Seq2[*Session, error] {
	return func(yield func(*Session, error) bool) {
		for token := ""; ; {
			page, err := call(ctx, c, c.api.ListSessions, &pb.ListSessionsRequest{PageSize: 1000, PageToken: token, Prefix: prefix})
			if err != nil {
				yield(nil, err)
				return
			}
			for _, session := range page.GetSessions() {
				if !yield(session, nil) {
					return
				}
			}
			if token = page.GetNextPageToken(); token == "" {
				return
			}
		}
	}
}

// FinishSession closes a session to further samples and returns its last
// spectrum. It may be repeated.
func (c *Client) FinishSession(ctx context.Context, name string) (*Spectrum, error) {
	response, err := call(ctx, c, c.api.FinishSession, &pb.FinishSessionRequest{Session: name})
	return response.GetSpectrum(), err
}

// DeleteSession removes a session. Its bytes may stay on disk until their space is used again.
func (c *Client) DeleteSession(ctx context.Context, name string) error {
	_, err := call(ctx, c, c.api.DeleteSession, &pb.DeleteSessionRequest{Session: name})
	return err
}

// ExportSession writes a session to w, as a file that ImportSession reads.
func (c *Client) ExportSession(ctx context.Context, name string, w io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, piece, err := subscribe(ctx, c, c.api.ExportSession, &pb.ExportSessionRequest{Session: name})
	for ; err == nil; piece, err = stream.Recv() {
		if _, err := w.Write(piece.GetData()); err != nil {
			return err
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// ImportSession creates a session from an exported file. An empty name keeps
// the name in the file.
func (c *Client) ImportSession(ctx context.Context, name string, r io.Reader) (*Session, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := c.api.ImportSession(ctx)
	if err != nil {
		return nil, c.unreachable(err)
	}
	for last := false; !last; name = "" {
		piece := make([]byte, 512<<10)
		n, err := io.ReadFull(r, piece)
		last = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		if err != nil && !last {
			return nil, err
		}
		if err := stream.Send(&pb.ImportSessionRequest{Session: name, Data: piece[:n]}); errors.Is(err, io.EOF) {
			break // the server has refused; CloseAndRecv says why
		} else if err != nil {
			return nil, err
		}
	}
	response, err := stream.CloseAndRecv()
	return response.GetSession(), err
}

// subscribe starts a call with a stream of responses and reads the first.
func subscribe[Request, Response any](ctx context.Context, c *Client,
	method func(context.Context, Request, ...grpc.CallOption) (grpc.ServerStreamingClient[Response], error), request Request,
) (stream grpc.ServerStreamingClient[Response], first *Response, err error) {
	err = c.attempt(ctx, func(opts ...grpc.CallOption) (err error) {
		if stream, err = method(ctx, request, opts...); err == nil {
			first, err = stream.Recv()
		}
		return err
	})
	return stream, first, err
}
