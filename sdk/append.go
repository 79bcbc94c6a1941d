package sdk

import (
	"context"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// Receipt says what became of the samples of one Append.
type Receipt = pb.AppendResponse

// Append adds up to 16 MiB of samples at a session's end in one call, and returns
// once they are durable. Samples at times that the session covers are skipped. A
// batch with no times is sent only once, and after an error may or may not have been
// taken: [Client.AppendAt] can be repeated, and a [Writer] is faster.
func (c *Client) Append(ctx context.Context, session string, b Batch) (*Receipt, error) {
	request := &pb.AppendRequest{Session: session, Values: b.Values, Times: b.Times, NewRun: b.NewRun}
	if len(b.Times) > 0 {
		return call(ctx, c, c.api.Append, request)
	}
	receipt, err := c.api.Append(ctx, request)
	return receipt, c.unreachable(err)
}

// AppendAt is Append for samples that follow offset others. Those that the session
// has are skipped, so the call may be repeated.
func (c *Client) AppendAt(ctx context.Context, session string, offset uint64, b Batch) (*Receipt, error) {
	return call(ctx, c, c.api.Append, &pb.AppendRequest{Session: session, Values: b.Values, Times: b.Times, NewRun: b.NewRun, Offset: &offset})
}
